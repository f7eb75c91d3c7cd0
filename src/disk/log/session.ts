import { CacheError } from '../../errors.js'
import type { Connection } from '../connection/connection.js'
import { newerFormat } from '../format.js'
import type { Replica } from './replica.js'
import type { Transaction } from '../connection/transaction.js'
import type { Outage } from '../store.js'

const TRIES = 3

function classify(cause: unknown, lastTry: boolean): CacheError {
  if (cause instanceof CacheError) return cause
  const { name, message } = (cause ?? {}) as Partial<Error>
  if (name === 'VersionError') return newerFormat(cause)
  if (name === 'DataCloneError') return new CacheError('invalid-value', message!, { cause })
  // Some browsers report a full disk as an abort with no error. So does a passing fault, which a retry tells apart.
  if (name === 'QuotaExceededError' || (cause === null && lastTry)) {
    return new CacheError('quota', "The browser's storage quota is used up", { cause })
  }
  return new CacheError('storage', `IndexedDB failed: ${name}: ${message}`, { cause })
}

/** Runs transactions on a caught-up replica, replays them when the connection dies, and knows when the disk is down. */
export class Session {
  outage?: Outage
  readonly #connection: Connection
  readonly #replica: Replica
  readonly #onChange: (outage?: Outage) => void
  #everUp = false

  constructor(connection: Connection, replica: Replica, onChange: (outage?: Outage) => void) {
    this.#connection = connection
    this.#replica = replica
    this.#onChange = onChange
  }

  /** Rejects with a `CacheError`. `early` may make requests that travel along with the catch-up. */
  async transact<T>(
    mode: IDBTransactionMode,
    work: (tx: Transaction) => Promise<T>,
    early?: (tx: Transaction) => void,
  ): Promise<T> {
    for (let triesLeft = this.outage ? 1 : TRIES; ; triesLeft--) {
      const lastTry = triesLeft === 1
      let reached = false
      try {
        return await this.#connection.run(mode, lastTry, async tx => {
          if (!this.#replica.isCaughtUp(tx)) {
            const catchingUp = this.#replica.catchUp(tx)
            catchingUp.catch(() => {})
            early?.(tx)
            await catchingUp
          }
          reached = true
          this.#up()
          return work(tx)
        })
      } catch (cause) {
        const error = classify(cause, lastTry)
        if (error.code === 'storage') {
          this.#connection.drop()
          if (!lastTry) continue
        }
        // A disk that still reads is not down for failing one write.
        if (!reached || error.code === 'storage-timeout') this.down(error)
        throw error
      }
    }
  }

  down(error: CacheError, reason = error.code as Outage['reason']): void {
    if (error.code === 'closed') return
    // A sandboxed frame has the API, but may not use it.
    if (!this.#everUp && (error.cause as Error | undefined)?.name === 'SecurityError') reason = 'unsupported'
    this.#connection.drop()
    this.outage = { reason, error }
    this.#onChange(this.outage)
  }

  /** Fails what is running, and all that follows. */
  close(error: CacheError): void {
    this.outage = { reason: 'disabled', error }
    this.#connection.close(error)
  }

  #up(): void {
    if (this.#everUp && !this.outage) return
    this.#everUp = true
    this.outage = undefined
    this.#onChange(undefined)
  }
}
