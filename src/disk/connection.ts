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

/** How many runs in a row may share a transaction. Other contexts wait meanwhile. */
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
  #last?: Transaction
  #sharedRuns = 0
  /** The app writes straight after it reads, as on a miss, so reads open a transaction that can take the write. */
  #writeFollows = false

  constructor(name: string, timeout: number, events: ConnectionEvents) {
    this.#name = name
    this.#timeout = timeout
    this.#events = events
  }

  /** Whether a read made now would share the last transaction. */
  get canReadOn(): boolean {
    return !!this.#last?.active && this.#sharedRuns < SHARED_RUNS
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
          this.#last = undefined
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
    if (!this.#last?.committing) this.#last?.abort()
    this.drop()
  }

  resume(): void {
    this.#resumed?.resolve()
    this.#resumed = undefined
  }

  /** Lets go of the connection. The next run opens another. */
  drop(): void {
    this.#database?.close()
    this.#database = this.#last = undefined
  }

  close(): void {
    this.#closed = true
    this.drop()
  }

  /** Work that follows straight on from the last finds its transaction still open, which saves a round trip. */
  #begin(mode: IDBTransactionMode): Transaction {
    const writing = mode === 'readwrite'
    const last = this.#last
    if (writing && last?.active) this.#writeFollows = true
    if (writing ? last?.active && last.writable : this.canReadOn) {
      this.#sharedRuns++
      return last!
    }
    const tx = (this.#last = new Transaction(this.#database!, this.#writeFollows ? 'readwrite' : mode))
    this.#sharedRuns = 0
    // `commit()` replaces this listener, so here the transaction has only read.
    tx.onComplete(() => {
      if (tx.writable) this.#writeFollows = false
      if (this.#last === tx) this.#last = undefined
    })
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
