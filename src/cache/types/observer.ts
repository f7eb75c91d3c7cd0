import type { Key } from '../../util/key.js'
import type { Loader, LoadOptions } from './loader.js'

/** Options of `observe`: those of `load`, less the ones that the observer looks after, and when to load again. */
export interface ObserveOptions<V> extends Omit<LoadOptions<V>, 'signal' | 'waitUntil'> {
  /** Load when the page is shown or focused again, if the entry is stale or absent. Default `false`. */
  reloadOnFocus?: boolean
  /** Load when the browser is back online, if the entry is stale or absent. Default `false`. */
  reloadOnReconnect?: boolean
  /**
   * Load again, even if the entry is fresh, whenever the key has gone this many ms without a write in any tab or a
   * load by this observer. It goes on in a hidden tab, and after a failure or a deletion. Default, or 0: never.
   */
  reloadInterval?: number
}

/** A key's loading state. It is the same object until one of its fields changes. */
export interface Observed<V> {
  /**
   * The key's value. A stale one stays while it is loaded again, and if that fails. A load or another tab's write that
   * brings equal plain objects, arrays, dates and primitives leaves it the same object.
   */
  readonly value: V | undefined
  /** Whether a fresh value is being waited for, from disk or from a loader. A `staleWhileRevalidate` refresh is not. */
  readonly loading: boolean
  /** Why the last load failed, until another begins or a value arrives. A loader's own error is its `cause`. */
  readonly error: Error | undefined
  /** Runs the loader even if the value is fresh, while there are subscribers. A failure shows in `error`. */
  readonly refresh: () => Promise<void>
}

/** Loads one key and follows it. It meets Svelte's store contract, and does nothing until it has a subscriber. */
export interface Observer<V, K extends Key | readonly unknown[] = Key> {
  /** The present state. Without subscribers, what memory holds. */
  get(this: void): Observed<V>
  /** Calls `listener` with the state now and after each change. Returns a function that unsubscribes. */
  subscribe(this: void, listener: (state: Observed<V>) => void): () => void
  /** Runs the loader even if the value is fresh. Never rejects: a failure shows in `error`. */
  refresh(this: void): Promise<void>
  /** Replaces the loader and options, for a framework that gives them anew at each render. It starts no load. */
  configure(this: void, loader?: Loader<V, K>, options?: ObserveOptions<V>): void
}
