import { Emitter } from '../util/emitter.js'
import type { MemoryCacheEvents } from './types.js'

type Events<K, V> = MemoryCacheEvents<K, V>

/** Holds events back until the cache is consistent, and keeps them in order when a listener changes it. */
export class EventQueue<K, V> extends Emitter<Events<K, V>> {
  #queue: [keyof Events<K, V>, Events<K, V>['set' | 'remove']][] = []
  #flushing = false

  constructor() {
    // As with DOM events, a listener's failure is not the failure of the call that it heard of.
    super(['set', 'remove'], error => (globalThis.reportError ?? console.error)(error))
  }

  add<Name extends keyof Events<K, V>>(name: Name, event: Events<K, V>[Name]): void {
    this.#queue.push([name, event])
  }

  flush(): void {
    if (this.#flushing) return
    this.#flushing = true
    for (const [name, event] of this.#queue) this.emit(name, event)
    this.#queue = []
    this.#flushing = false
  }
}
