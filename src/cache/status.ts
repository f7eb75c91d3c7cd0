import { CacheError } from '../errors.js'
import type { Key } from '../util/key.js'
import { checkKey } from './arguments.js'
import type { CacheStatus } from './types/events.js'

const NO_KEYS: readonly Key[] = []

/** Whether the cache is open, and whether it has a disk. */
export class Status {
  readonly #onChange: (status: CacheStatus) => void
  #current: CacheStatus = { state: 'opening' }
  #isClosing = false

  constructor(onChange: (status: CacheStatus) => void) {
    this.#onChange = onChange
  }

  get current(): CacheStatus {
    return this.#current
  }

  /** True from the call of `close()` on. */
  get isClosing(): boolean {
    return this.#isClosing
  }

  /** Whether there is no disk that could hold anything of this cache's. */
  get hasNoDisk(): boolean {
    const { reason } = this.#current
    return reason === 'disabled' || reason === 'unsupported'
  }

  /** Whether there is no disk that this cache could ever have shared: then memory is the whole truth. */
  get memoryIsAll(): boolean {
    return this.hasNoDisk || this.#current.reason === 'newer-format'
  }

  set(status: CacheStatus): void {
    const { state, reason } = this.#current
    if (state === 'closed' || (status.state === state && status.reason === reason)) return
    this.#current = status
    this.#onChange(status)
  }

  beginClosing(): void {
    this.#isClosing = true
  }

  /** Throws unless the cache is open and a call's keys are sound. */
  check(keys: readonly Key[] = NO_KEYS): void {
    if (this.#isClosing) throw new CacheError('closed', 'The cache is closed')
    for (const key of keys) checkKey(key)
  }

  checkKey(key: Key): void {
    this.check()
    checkKey(key)
  }
}
