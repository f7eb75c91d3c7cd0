import type { Key } from '../../util/key.js'

const MAX_KEYS = 1000
const MAX_DOUBLINGS = 6

/** Remembers which keys failed to load, so that a source that is down is not asked on every read. */
export class Backoff {
  readonly #failures = new Map<Key, { count: number; time: number }>()
  readonly #now: () => number

  constructor(now: () => number) {
    this.#now = now
  }

  failed(key: Key): void {
    const failures = this.#failures
    const count = (failures.get(key)?.count ?? 0) + 1
    failures.delete(key)
    failures.set(key, { count, time: this.#now() })
    if (failures.size > MAX_KEYS) failures.delete(failures.keys().next().value!)
  }

  succeeded(key: Key): void {
    this.#failures.delete(key)
  }

  /** A failure from before the entry was written says nothing about the source now. */
  isPausing(key: Key, mtime: number, pause = 1000): boolean {
    const last = this.#failures.get(key)
    if (!last || last.time < mtime) return false
    const waited = this.#now() - last.time
    return waited >= 0 && waited < pause * 2 ** Math.min(last.count - 1, MAX_DOUBLINGS)
  }
}
