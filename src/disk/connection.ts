import { CacheError } from '../errors.js'
import { after, defer, noop, type Deferred } from '../util/async.js'
import { openDatabase } from './open-database.js'
import { Transaction, type Supervisor } from './transaction.js'

export interface ConnectionEvents {
  /** The connection ended without being asked to; `deleted` if the database is being deleted. */
  lost: (deleted: boolean) => void
  /** An open that had been given up on went through. */
  openedLate: () => void
}

/** How many runs in a row may share a read-only transaction. Writers wait meanwhile. */
const SHARED_RUNS = 32
/** The deadline is counted in beats, so that one long stall of this thread is not blamed on storage. */
const BEATS = 4

/** The connection to one database: opened when needed, and never waited on past a deadline. */
export class Connection {
  readonly #name: string
  readonly #timeout: number
  readonly #events: ConnectionEvents
  #database?: IDBDatabase
  #closed = false
  /** Present while the page is suspended. */
  #resumed?: Deferred<void>
  #interrupt = noop
  #lastRead?: Transaction
  #sharedRuns = 0

  constructor(name: string, timeout: number, events: ConnectionEvents) {
    this.#name = name
    this.#timeout = timeout
    this.#events = events
  }

  /** Runs `work` in a transaction. Rejects with the browser's error, or when nothing answers in time. */
  run<T>(mode: IDBTransactionMode, work: (tx: Transaction) => Promise<T>): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      let tx: Transaction | undefined
      let ended = false
      let silentBeats = 0
      let stopBeat = noop
      const end = (): void => {
        ended = true
        stopBeat()
        this.#interrupt = noop
        if (tx?.supervisor === supervisor) tx.supervisor = undefined
      }
      const supervisor: Supervisor = {
        progress: () => (silentBeats = -1),
        fail: error => {
          end()
          tx?.abort()
          this.#lastRead = undefined
          reject(error)
        },
      }
      const beat = (): void => {
        stopBeat = after(this.#timeout / BEATS, () => {
          if (++silentBeats < BEATS) return beat()
          supervisor.fail(
            new CacheError('storage-timeout', `IndexedDB did not answer in ${this.#timeout} ms`),
          )
        })
      }
      const start = async (): Promise<void> => {
        if (!this.#database) await this.#open()
        if (ended) return this.#events.openedLate()
        tx = this.#begin(mode)
        tx.supervisor = supervisor
        const result = await work(tx)
        end()
        resolve(result)
      }
      const runOnResume = (): void => resolve(this.#resumed!.promise.then(() => this.run(mode, work)))
      if (this.#resumed) return runOnResume()
      this.#interrupt = () => {
        if (tx?.committing) return
        runOnResume()
        supervisor.fail(undefined)
      }
      beat()
      start().catch(error => ended || supervisor.fail(error))
    })
  }

  /**
   * A frozen page gets no events, so an open transaction would block every other tab, and an open connection
   * would block a deletion. What is running is aborted, and runs again on `resume`.
   */
  suspend(): void {
    this.#resumed ??= defer()
    this.#interrupt()
    this.#lastRead?.abort()
    this.drop()
  }

  resume(): void {
    this.#resumed?.resolve()
    this.#resumed = undefined
  }

  /** Lets go of the connection. The next run opens another. */
  drop(): void {
    this.#database?.close()
    this.#database = this.#lastRead = undefined
  }

  close(): void {
    this.#closed = true
    this.drop()
  }

  #begin(mode: IDBTransactionMode): Transaction {
    const reading = mode === 'readonly'
    // A read that follows straight on from the last finds its transaction still open, and saves a round trip.
    const last = this.#lastRead
    if (reading && last && !last.lastTry && ++this.#sharedRuns < SHARED_RUNS && last.active) return last
    const tx = new Transaction(this.#database!, mode)
    this.#sharedRuns = 0
    this.#lastRead = reading ? tx : undefined
    // The pages it holds must not outlive it.
    if (reading) tx.onComplete(() => this.#lastRead === tx && (this.#lastRead = undefined))
    return tx
  }

  async #open(): Promise<void> {
    const database = await openDatabase(this.#name)
    if (this.#closed || this.#resumed || this.#database) return database.close()
    this.#database = database
    const lose = (deleted: boolean): void => {
      if (this.#database !== database) return
      this.drop()
      this.#events.lost(deleted)
    }
    database.onversionchange = event => lose(event.newVersion === null)
    database.onclose = () => lose(false)
  }
}
