import { CacheError } from '../../errors.js'
import { after, defer, type Deferred } from '../../util/async.js'
import { openDatabase } from './open-database.js'
import { Transaction, type Supervisor } from './transaction.js'

export interface ConnectionEvents {
  /** The connection ended without being asked to; `deleted` if the database is being deleted. */
  lost: (deleted: boolean) => void
  /** An open that had been given up on went through. */
  openedLate: () => void
}

interface Run extends Supervisor {
  tx?: Transaction
  silentBeats: number
  /** Starts it afresh once the page has resumed. */
  again: () => void
}

/** How many runs in a row may share a transaction. Other contexts wait meanwhile. */
const SHARED_RUNS = 32
/** A load that misses looks a second time if it had to wait for its lock, and then writes. */
const LOOKS_A_MISS = 2
/** The deadline is counted in beats, so that one long stall of this thread is not blamed on storage. */
const BEATS = 8

/** The connection to one database: opened when needed, and never waited on past a deadline. */
export class Connection {
  readonly #name: string
  readonly #timeout: number
  readonly #events: ConnectionEvents
  #database?: IDBDatabase
  #closed = false
  /** Present while the page is suspended. */
  #resumed?: Deferred<void>
  #run?: Run
  #cancelBeat?: () => void
  #last?: Transaction
  #sharedRuns = 0
  /** How many more reads open a transaction that can take a write, since one has just followed straight on a read. */
  #writableReads = 0

  constructor(name: string, timeout: number, events: ConnectionEvents) {
    this.#name = name
    this.#timeout = timeout
    this.#events = events
  }

  /** Whether a read made now would share the last transaction. */
  get canReadOn(): boolean {
    return !!this.#last?.active && this.#sharedRuns < SHARED_RUNS
  }

  /** Runs `work` in a transaction, one run at a time. Rejects with the browser's error, or when nothing answers in time. */
  run<T>(mode: IDBTransactionMode, lastTry: boolean, work: (tx: Transaction) => Promise<T>): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      const again = (): void => resolve(this.#resumed!.promise.then(() => this.run(mode, lastTry, work)))
      if (this.#resumed) return again()
      const end = (): void => {
        this.#run = undefined
        run.tx?.release()
      }
      const run: Run = {
        again,
        silentBeats: 0,
        answered: () => {
          run.silentBeats = 0
        },
        fail: error => {
          if (this.#run !== run) return
          end()
          run.tx?.abort()
          this.#abortLast()
          reject(error)
        },
      }
      this.#run = run
      const start = async (): Promise<void> => {
        if (!this.#database) await this.#open()
        if (this.#run !== run) return this.#events.openedLate()
        run.tx = this.#begin(mode)
        run.tx.engage(run, lastTry)
        const result = await work(run.tx)
        if (this.#run === run) end()
        resolve(result)
      }
      if (!this.#cancelBeat) this.#beat()
      start().catch(run.fail)
    })
  }

  /** Ends a row of runs. They share the deadline's timer, since setting one for each costs too much. */
  rest(): void {
    this.#cancelBeat?.()
    this.#cancelBeat = undefined
  }

  /**
   * A frozen page gets no events, so an open transaction would block every other tab, and an open connection
   * would block a deletion. What is running is aborted, and runs again on `resume`.
   */
  suspend(): void {
    this.#resumed ??= defer()
    if (!this.#run?.tx?.committing) {
      this.#run?.again()
      this.#run?.fail(undefined)
    }
    this.#abortLast()
    this.drop()
  }

  resume(): void {
    this.#resumed?.resolve()
    this.#resumed = undefined
  }

  /** Lets go of the connection. The next run opens another. */
  drop(): void {
    this.#database?.close()
    this.#database = undefined
    this.#last = undefined
  }

  close(reason: CacheError): void {
    this.#closed = true
    this.#run?.fail(reason)
    this.rest()
    this.drop()
  }

  #abortLast(): void {
    if (!this.#last?.committing) this.#last?.abort()
  }

  #beat(): void {
    this.#cancelBeat = after(this.#timeout / BEATS, () => {
      const run = this.#run
      this.#cancelBeat = undefined
      if (!run) return
      run.silentBeats++
      if (run.silentBeats < BEATS) this.#beat()
      else run.fail(new CacheError('storage-timeout', `IndexedDB did not answer in ${this.#timeout} ms`))
    })
  }

  /** Work that follows straight on from the last finds its transaction still open, which saves a round trip. */
  #begin(mode: IDBTransactionMode): Transaction {
    const writing = mode === 'readwrite'
    const last = this.#last
    if (writing && last?.active) this.#writableReads = LOOKS_A_MISS
    // One more is allowed for the write that ends a full row of reads.
    if (writing ? last?.active && last.writable && this.#sharedRuns <= SHARED_RUNS : this.canReadOn) {
      this.#sharedRuns++
      return last!
    }
    return this.#create(this.#writableReads > 0 ? 'readwrite' : mode)
  }

  #create(mode: IDBTransactionMode): Transaction {
    const tx = new Transaction(this.#database!, mode)
    this.#last = tx
    this.#sharedRuns = 0
    // `commit()` replaces this listener, so here the transaction has only read.
    tx.onComplete(() => {
      if (tx.writable && this.#writableReads > 0) this.#writableReads--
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
    database.onclose = () => {
      lose(false)
      // A transaction that Chromium gets as it closes the connection is never told that it has ended.
      if (this.#run?.tx?.database === database) this.#run.fail(new Error('The connection was closed'))
    }
  }
}
