import type { Key } from '../../util/key.js'
import type { Entry, ReadOptions, SetOptions } from './entry.js'

/** What a loader is given beside its key. */
export interface LoadContext<V> {
  /** Aborts when every caller has given up, at `hardTimeout`, on `clear({ abortLoads: true })` and on `close()`. */
  readonly signal: AbortSignal
  /** The entry being replaced, if there is one. */
  readonly stale: Entry<V> | undefined
  /** Sets the result's lifetime in ms, in place of the `ttl` option. */
  setTtl(this: void, ttl: number): void
  /** Sets the result's tags, in place of the `tags` option. */
  setTags(this: void, tags: readonly string[]): void
  /** Hands the result to this context's callers and leaves the cache as it is. */
  skipStore(this: void): void
  /** `return context.notModified()` stores the stale value again, with its tags and a new mtime and lifetime. */
  notModified(this: void): V
}

/** Fetches a key's value. `undefined` means "no such resource", and removes what the cache held. */
export type Loader<V, K extends Key | readonly unknown[] = Key, Result = V | undefined> = (
  key: K,
  context: LoadContext<V>,
) => Result | PromiseLike<Result>

/** What a batch loader is given beside its keys. */
export interface BatchLoadContext<V, K extends Key = Key> {
  /** Aborts once the signals of all its keys have. */
  readonly signal: AbortSignal
  /** Each key's own context, for its stale entry, ttl and tags. */
  readonly contexts: ReadonlyMap<K, LoadContext<V>>
}

/** Fetches several keys at once, and returns their values as an array in the same order or as a `Map`. */
export type BatchLoader<V, K extends Key = Key> = (
  keys: K[],
  context: BatchLoadContext<V, K>,
) => BatchResult<V, K> | PromiseLike<BatchResult<V, K>>

type BatchResult<V, K> = readonly (V | undefined)[] | ReadonlyMap<K, V | undefined>

/**
 * How loads treat staleness, slowness and failure. Set on the cache or on one call. Durations are in ms.
 *
 * The two stale windows count from when the entry turned stale: by its `ttl`, `maxAge` or `expire`, at the time in
 * `newerThan`, or when a load in this context first found `isFresh` to refuse it. A failure that a stale value hid
 * from every caller goes to the `error` event.
 */
export interface LoadPolicy {
  /** For this long after an entry turns stale, `load` returns it at once and refreshes it behind. Default 0. */
  staleWhileRevalidate?: number
  /** For this long after an entry turns stale, `load` returns it if the loader fails. Default 0. */
  staleIfError?: number
  /** While a stale entry stands in, the pause after a failed load. Doubles with each failure, up to 64×. Default 1,000. */
  errorBackoff?: number
  /** After waiting this long, `load` returns the stale entry, if there is one, and the loader goes on. Default: never. */
  softTimeout?: number
  /** A loader that has run this long is aborted, and its callers get a `CacheLoadError`. Default: never. */
  hardTimeout?: number
  /** How long a loader's `undefined` is remembered. Default 0. */
  missingTtl?: number
  /**
   * Resolve with the loader's value before it is saved. `flush`, `close` and `waitUntil` wait for the save, as do other
   * tabs' loads, and a `load` without this option that shares the loader. Default `false`.
   */
  writeBehind?: boolean
}

/**
 * Options of one `load`. A refreshed entry stays pinned, or memory-only, unless the call says otherwise. Callers who
 * share a load share its loader, and the `ttl`, `tags` and `hardTimeout` of the one who started it.
 */
export interface LoadOptions<V> extends SetOptions, ReadOptions<V>, LoadPolicy {
  /**
   * Run the loader even if the entry is fresh. It joins a load that is running, so after changing the source call
   * `expire` first. `newerThan` avoids an older load by itself, but only one in its own context. Default `false`.
   */
  forceRefresh?: boolean
  /** Rejects this call with the signal's reason. Other callers of the same load go on. */
  signal?: AbortSignal
  /**
   * Is handed, before `load` returns, a promise that covers any refresh and its commit. It never rejects. In a
   * service worker, pass `work => event.waitUntil(work)`.
   */
  waitUntil?: (work: Promise<void>) => void
}

/** What `load` resolves to: `undefined` is possible only if the loader can return it. */
export type Loaded<V, Result> = undefined extends Result ? V | undefined : V
