import type { MemoryCacheOptions } from './types.js'

// Only `any` lets a function's own parameters and `this` be inferred and passed on.
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type AnyFunction = (this: any, ...args: any[]) => unknown

/** What a function's cache holds: its result, or what that resolves to. */
export type Result<F extends AnyFunction> = Awaited<ReturnType<F>>

/** What `memoize` needs of a synchronous cache. A `MemoryCache` and a `Map` fit. */
export interface SyncStore<V> {
  readonly size: number
  get(key: string): unknown
  has(key: string): boolean
  set: (key: string, value: V) => unknown
  delete(key: string): boolean
  keys(): Iterable<unknown>
}

interface TierSizes {
  entries: number
  bytes: number
  maxEntries: number
  maxBytes: number
}

/** What `memoize` needs of a tiered cache. Spelt out so that `tabcache/memory` does not depend on one. */
export interface TieredStore<V> {
  readonly status: { readonly state: string }
  set: (key: string, value: Exclude<V, undefined>) => Promise<boolean>
  load(key: string, loader: never, options: never): Promise<unknown>
  delete(key: string): Promise<boolean>
  deleteByPrefix(prefix: string): Promise<number>
  stats(): { memory: TierSizes; disk: TierSizes }
}

/** How calls are told apart. */
export interface KeyOptions<F extends AnyFunction> {
  /** Returns what identifies a call, which is then compared as arguments are. Default: all the arguments. */
  key?: (...args: Parameters<F>) => unknown
  /** Sets this function's entries apart in a shared cache; the same name shares them. Default: a unique one. */
  name?: string
}

/** Options of `memoize` when it makes its own `MemoryCache`. */
export interface MemoizeOptions<F extends AnyFunction>
  extends KeyOptions<F>, Omit<MemoryCacheOptions<string, Result<F>>, 'entries'> {
  /** The most results kept. Default 128, or no limit if `maxSize` is given. */
  maxEntries?: number
  /** Absent: with a cache of your own, its options are the ones that count. */
  cache?: undefined
}

/** Options of `memoize` over a `MemoryCache` or `Map` of your own. */
export interface SharedMemoizeOptions<F extends AnyFunction, Cache> extends KeyOptions<F> {
  /** Where results are kept. Several functions may share it. */
  cache: Cache
}

/** Options of `memoize` over a tiered cache. Durations are in ms, and default to the cache's own. */
export interface TieredMemoizeOptions<F extends AnyFunction, Cache> extends SharedMemoizeOptions<F, Cache> {
  /** What every tab knows this function by. Change it when the function's results change. */
  name: string
  /** How long a result stays fresh. */
  ttl?: number
  /** How long a result of `undefined` is remembered. */
  missingTtl?: number
  /** The tags that results are stored with. Default: none. */
  tags?: readonly string[]
}

/** A memoized function's counters, and the sizes of its whole cache. A tiered cache gives its disk's, in bytes. */
export interface MemoizeStats {
  /** Calls answered from the cache or by another call's run. */
  hits: number
  /** Calls that ran the function. */
  misses: number
  /** Entries held now. */
  size: number
  /** The sum of their sizes. */
  totalSize: number
  /** The limit on entries. */
  maxEntries: number
  /** The limit on their total size. */
  maxSize: number
}

type Outcome<Cache, T> = Cache extends { deleteByPrefix: unknown } ? Promise<T> : T

type Call<F extends AnyFunction, Cache> = Cache extends { deleteByPrefix: unknown }
  ? ReturnType<F> extends Promise<unknown>
    ? F
    : (this: ThisParameterType<F>, ...args: Parameters<F>) => Promise<Result<F>>
  : F

/** A function that remembers its results. Over a tiered cache, it and `forget` and `clear` return promises. */
export type Memoized<F extends AnyFunction, Cache> = Call<F, Cache> & {
  /** Where its results are kept. */
  readonly cache: Cache
  /** The function itself, which neither reads nor writes the cache. */
  readonly original: F
  /** Hits, misses and sizes. */
  stats(): MemoizeStats
  /**
   * Forgets the call with these arguments, and returns whether a result was stored. A run that is under way still
   * answers its callers, but its result is not kept, and later calls do not join it.
   */
  forget(...args: Parameters<F>): Outcome<Cache, boolean>
  /**
   * The key that `cache` holds the result for these arguments under. It runs nothing. In memory, a result that came
   * in a promise has a key of its own; for a function not declared `async`, that is known from its first call on.
   */
  keyFor(...args: Parameters<F>): string
  /** Forgets all of this function's calls, and no other's. The counters go on. */
  clear(): Outcome<Cache, void>
}
