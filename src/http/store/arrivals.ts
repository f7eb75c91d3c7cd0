import { after } from '../../util/async.js'
import type { Flags } from './flags.js'
import type { Keys } from './keys.js'

/** How long requests wait for another's body if nothing says that it will end. */
const PATIENCE = 1000
const POLL_INTERVAL = 100

interface Arrival {
  id: number
  /** Once the network has nothing more to give: resolves when the response is stored, or will not be. */
  storing?: Promise<void>
}

/** The responses that callers already have, and that are not stored yet. */
export class Arrivals {
  readonly #byKey = new Map<string, Arrival>()
  readonly #flags: Flags
  readonly #keys: Keys

  constructor(flags: Flags, keys: Keys) {
    this.#flags = flags
    this.#keys = keys
  }

  /** Notes that a caller has the head of the response that will be stored with this id. */
  begin(key: string, id: number): void {
    if (this.idAt(key) !== id) this.#byKey.set(key, { id })
  }

  /** Notes that the network has nothing more to give, and that only `storing` is left. */
  end(key: string, id: number, storing: Promise<unknown>): void {
    const forget = () => {
      if (this.idAt(key) === id) this.#byKey.delete(key)
    }
    this.#byKey.set(key, { id, storing: storing.then(forget) })
  }

  idAt(key: string): number | undefined {
    return this.#byKey.get(key)?.id
  }

  /** What a lookup should wait for: whoever has read a response to its end expects the next request to find it. */
  storingAt(key: string): Promise<void> | undefined {
    return this.#byKey.get(key)?.storing
  }

  /** For a body of unknown length: unless it has `ended` soon, tells every context not to wait for it. */
  markOpenEnded(key: string, ended: Promise<unknown>): void {
    const raise = async () => {
      const lower = await this.#flags.raise(this.#flagOf(key))
      await ended
      await lower()
    }
    void ended.then(after(PATIENCE, raise, true))
  }

  /** Calls `listener` once the key's download, in any context, is so marked. Returns a function that stops looking. */
  onOpenEnded(key: string, listener: () => void): () => void {
    let looking = true
    const look = async () => {
      const raised = await this.#flags.raised()
      if (!looking) return
      if (raised.has(this.#flagOf(key))) listener()
      else cancelTimer = after(POLL_INTERVAL, look)
    }
    let cancelTimer = after(POLL_INTERVAL, look)
    return () => {
      looking = false
      cancelTimer()
    }
  }

  #flagOf(key: string): string {
    return `open-ended:${this.#keys.conceal(key)}`
  }
}
