import { check } from './check.js'

/** Calls listeners by event name. One that throws is reported to `onError`, and the others still run. */
export class Emitter<Events> {
  #listeners = new Map<keyof Events, Set<(event: never) => unknown>>()
  #onError: (error: unknown, name: keyof Events) => void

  constructor(names: (keyof Events)[], onError: (error: unknown, name: keyof Events) => void) {
    for (const name of names) this.#listeners.set(name, new Set())
    this.#onError = onError
  }

  on<Name extends keyof Events>(name: Name, listener: (event: Events[Name]) => unknown): () => void {
    const listeners = this.#listeners.get(name)
    check(listeners, 'event', name, `one of ${[...this.#listeners.keys()].join(', ')}`)
    check(typeof listener === 'function', 'listener', listener, 'a function')
    listeners.add(listener)
    return () => {
      listeners.delete(listener)
    }
  }

  /** Removes one listener, all those of one event, or all. Returns whether there was any. */
  off(name?: keyof Events, listener?: (event: never) => unknown): boolean {
    let removed = false
    for (const [each, listeners] of this.#listeners) {
      if (name !== undefined && name !== each) continue
      const before = listeners.size
      if (listener) listeners.delete(listener)
      else listeners.clear()
      if (listeners.size < before) removed = true
    }
    return removed
  }

  /** Lets a caller skip building an event that nobody hears. */
  has(name: keyof Events): boolean {
    return this.#listeners.get(name)!.size > 0
  }

  emit<Name extends keyof Events>(name: Name, event: Events[Name]): void {
    const listeners = this.#listeners.get(name)!
    if (listeners.size === 0) return
    for (const listener of [...listeners]) {
      // An earlier listener may have removed it.
      if (!listeners.has(listener)) continue
      try {
        const result = listener(event as never)
        if (result instanceof Promise) result.catch(error => this.#onError(error, name))
      } catch (error) {
        this.#onError(error, name)
      }
    }
  }
}
