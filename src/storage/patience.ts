// Reads for data that has no other copy. Where the cache's own reads would miss, these wait for the disk.
import type { TabCache } from '../index.js'
import { after } from '../util/async.js'

/** A read can fail, and work again, with no change of status. So a wait also ends after this many ms. */
const RETRY_DELAY = 1000

/** Whether the cache has no disk that it could use, now or later. */
export function hasNoDisk({ status }: TabCache): boolean {
  return status.reason === 'disabled' || status.reason === 'unsupported' || status.reason === 'newer-format'
}

/** Whether the cache's disk is out of reach for now. */
export const isDiskDown = (cache: TabCache): boolean => cache.status.state === 'memory' && !hasNoDisk(cache)

function whenWorthRetrying(cache: TabCache): Promise<void> {
  return new Promise(resolve => {
    const end = (): void => {
      stopListening()
      cancelTimer()
      resolve()
    }
    const stopListening = cache.on('status', end)
    const cancelTimer = after(RETRY_DELAY, end)
  })
}

/** One call's wait for the disk. It reports the first failure only, and ends with the cache or if `report` throws. */
export class Patience {
  readonly #cache: TabCache
  readonly #report: (error: unknown) => void
  #hasReported = false

  constructor(cache: TabCache, report: (error: unknown) => void) {
    this.#cache = cache
    this.#report = report
  }

  /** The key's fresh value, if it has one. */
  async get(key: string): Promise<unknown> {
    for (;;) {
      const found = await this.#cache.lookup(key)
      if (found.state === 'found') return found.entry.stale ? undefined : found.entry.value
      if (found.state === 'absent') return undefined
      this.#reportOnce(found.error)
      if (hasNoDisk(this.#cache)) return undefined
      await whenWorthRetrying(this.#cache)
    }
  }

  /** Repeats `work` until the disk is up at its end, so that it has not answered from memory alone, or failed for that. */
  async withDisk<T>(work: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        const result = await work()
        if (!isDiskDown(this.#cache)) return result
      } catch (error) {
        if (!isDiskDown(this.#cache)) throw error
      }
      this.#reportOnce(this.#cache.status.error)
      while (isDiskDown(this.#cache)) await whenWorthRetrying(this.#cache)
    }
  }

  #reportOnce(error: unknown): void {
    if (this.#hasReported) return
    this.#hasReported = true
    this.#report(error)
  }
}
