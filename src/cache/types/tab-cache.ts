import type { Key } from '../../util/key.js'
import type { Entry, EntryInfo, GetOptions, Lookup, ReadOptions, SetOptions, UpdateOptions } from './entry.js'
import type { CacheEvents, CacheStats, CacheStatus } from './events.js'
import type { BatchLoader, LoadContext, Loaded, Loader, LoadOptions } from './loader.js'
import type { ObserveOptions, Observer } from './observer.js'
import type { Limits } from './options.js'

/** The reads and writes of one `transaction`. Writes are held back until the callback has returned. */
export interface CacheTransaction<V, K extends Key = Key> {
  /** The key's fresh value, or what this transaction has written to it. */
  get(this: void, key: K, options?: GetOptions<V>): Promise<V | undefined>
  /** Writes a value when the transaction commits. */
  set(this: void, key: K, value: V, options?: SetOptions): void
  /** Removes a key when the transaction commits. */
  delete(this: void, key: K): void
}

/** One key's stored value, stale or not, as it changes in any context. It meets Svelte's store contract. */
export interface Watch<V> {
  /** The latest known value. Without subscribers, what memory holds. */
  get(this: void): V | undefined
  /** Calls `listener` with the value now and after each change. Returns a function that unsubscribes. */
  subscribe(this: void, listener: (value: V | undefined) => void): () => void
}

/** Narrows a listing. */
export interface ListOptions {
  /** Only string keys that start with this. It scans every key. */
  prefix?: string
  /** Only entries with this tag. It costs by the number of entries tagged. */
  tag?: string
}

/** One cache, shared by all of an origin's tabs and workers. Its methods do not rely on `this`. */
export interface TabCache<V = unknown, K extends Key = Key> {
  /** The name it was created with. */
  readonly name: string
  /** Whether it is opening, persistent or memory-only, and why. */
  readonly status: CacheStatus

  /** A fresh value from memory alone. It counts as a use. */
  getSync(key: K, options?: GetOptions<V>): V | undefined
  /** A fresh value from memory, else from disk. It counts as a use. A disk that cannot be read gives a miss. */
  get(key: K, options?: GetOptions<V>): Promise<V | undefined>
  /** `get` for each key, in one read. */
  getMany(keys: Iterable<K>, options?: GetOptions<V>): Promise<(V | undefined)[]>
  /** Like `get`, but it does not count as a use. */
  peek(key: K, options?: GetOptions<V>): Promise<V | undefined>
  /** Whether `get` would find a value. It does not count as a use. */
  has(key: K, options?: GetOptions<V>): Promise<boolean>
  /** The entry, fresh or stale. It counts as a use. */
  getEntry(key: K, options?: ReadOptions<V>): Promise<Entry<V, K> | undefined>
  /** Like `getEntry`, but it does not count as a use. */
  peekEntry(key: K, options?: ReadOptions<V>): Promise<Entry<V, K> | undefined>
  /** Like `getEntry`, but it tells a key that has no entry from one that the disk could not be asked about. */
  lookup(key: K, options?: ReadOptions<V>): Promise<Lookup<V, K>>
  /** When the entry, fresh or stale, was last written, in epoch ms. It reads no value and is not a use. */
  mtime(key: K): Promise<number | undefined>
  /** The keys of all entries, fresh or stale, least recently used first. It reads no values. */
  keys(options?: ListOptions): Promise<K[]>
  /** Like `keys`, with each entry's mtime, size, tags and tier. */
  list(options?: ListOptions): Promise<EntryInfo<K>[]>
  /** Each fresh key and value, least recently used first, read about 1 MiB at a time. None counts as a use. */
  entries(options?: ListOptions): AsyncIterableIterator<[K, V]>
  /**
   * Reads the given keys, or the given number of most recently used entries, into memory, so that `getSync`
   * finds them. Default: as many as memory holds. Resolves to how many are now in memory.
   */
  warm(keysOrCount?: Iterable<K> | number): Promise<number>
  /** A subscribable view of one key. */
  watch(key: K): Watch<V>
  /**
   * One key's `{ value, loading, error }`, for any UI framework. While it has subscribers it loads the key, follows
   * its changes in every tab, and loads again after an `expire`. `loader` defaults to the cache's own.
   */
  observe<Given extends K>(
    key: Given,
    loader?: Loader<V, Given>,
    options?: ObserveOptions<V>,
  ): Observer<V, Given>
  /** `observe` with an array as key. It is stored under `cacheKey(array)`, and given to the loader as it is. */
  observe<const Given extends readonly unknown[]>(
    key: string extends K ? Given : never,
    loader: Loader<V, Given>,
    options?: ObserveOptions<V>,
  ): Observer<V, Given>

  /**
   * Writes a value, which this context sees at once. Resolves `true` once it is committed to disk, or `false`
   * if it is held in this memory only; the `error` event then says why. Rejects for a bad key, value or option.
   */
  set(key: K, value: V, options?: SetOptions): Promise<boolean>
  /**
   * `set` for several entries, all or nothing. An entry's own options replace the shared ones. If any is pinned and
   * the disk is down, all are saved when it is back, but for keys that another context has changed meanwhile.
   */
  setMany(entries: Iterable<readonly [K, V, SetOptions?]>, options?: SetOptions): Promise<boolean>
  /** Removes a key everywhere, and resolves to whether it had an entry. Rejects if the disk may still hold it. */
  delete(key: K): Promise<boolean>
  /** `delete` for several keys, all or nothing. Resolves to the number removed. */
  deleteMany(keys: Iterable<K>): Promise<number>
  /** `delete` for every entry with the tag. Resolves to the number removed. */
  deleteByTag(tag: string): Promise<number>
  /** `delete` for every string key with the prefix. Resolves to the number removed. It scans every key. */
  deleteByPrefix(prefix: string): Promise<number>
  /** Marks an entry stale and keeps its value. Resolves to whether there was one. */
  expire(key: K): Promise<boolean>
  /** `expire` for every entry with the tag. Resolves to their number. */
  expireByTag(tag: string): Promise<number>
  /** Removes every entry, of every version, pinned or not. `abortLoads` also rejects this context's running loads. */
  clear(options?: { abortLoads?: boolean }): Promise<void>
  /**
   * Removes stale unpinned entries and those of older versions now, ahead of `keepStale`. Resolves to their number.
   * With `time`, in epoch ms or as a date, it removes those that will be stale by then.
   */
  purge(time?: number | Date): Promise<number>

  /**
   * The fresh value, or else what `loader` returns, which is then stored. Concurrent loads of a key run one loader
   * across all contexts. A change to the key made meanwhile wins over the loader's result.
   *
   * Other libraries call this `getOrSet`, `getOrLoad`, `wrap`, `remember` or `computeIfAbsent`.
   */
  load<Given extends K, Result extends V | undefined>(
    key: Given,
    loader: Loader<V, Given, Result>,
    options?: LoadOptions<V>,
  ): Promise<Loaded<V, Result>>
  /** `load` with the cache's own `loader`. */
  load(key: K, options?: LoadOptions<V>): Promise<V | undefined>
  /** `load` with a loader that may be absent, in which case the cache's own is used. */
  load(key: K, loader: Loader<V, K> | undefined, options?: LoadOptions<V>): Promise<V | undefined>
  /**
   * `load` for several keys, with one loader call for those that are missing and not being loaded already. A second
   * call is made only for keys whose load in another context came to nothing.
   */
  loadMany<Given extends K>(
    keys: Iterable<Given>,
    loader: BatchLoader<V, Given>,
    options?: LoadOptions<V>,
  ): Promise<(V | undefined)[]>
  /**
   * `load` with its loader and options fixed. A call's own options are laid over them, and its further arguments
   * are given to the loader after the context.
   */
  bindLoader<Given extends K, Result extends V | undefined, Rest extends unknown[] = []>(
    loader: (key: Given, context: LoadContext<V>, ...rest: Rest) => Result | PromiseLike<Result>,
    options?: LoadOptions<V>,
  ): (key: Given, options?: LoadOptions<V>, ...rest: Rest) => Promise<Loaded<V, Result>>

  /**
   * Replaces a value with `change(old)`, atomically across contexts, and resolves to the new one once it is
   * committed. `undefined` deletes. Tags, pinning and `persist` carry over, and the lifetime starts anew. `change` is
   * run again after a conflict. It is given `undefined` for a stale entry, unless `allowStale` is set.
   */
  update<Result extends V | undefined>(
    key: K,
    change: (old: V | undefined) => Result | PromiseLike<Result>,
    options?: UpdateOptions,
  ): Promise<Loaded<V, Result>>
  /**
   * Commits the callback's writes all at once, if nothing it read has changed; otherwise it runs the callback again.
   * A throw changes nothing. Rejects if the writes cannot be stored. The callback may await anything. It is isolated
   * from other contexts, also from a plain `set` and without Web Locks.
   */
  transaction<Result>(run: (tx: CacheTransaction<V, K>) => Result | PromiseLike<Result>): Promise<Result>

  /** Changes the limits named and keeps the others. Resolves once what no longer fits is evicted. */
  resize(limits: { memory?: Limits; disk?: Limits }): Promise<void>
  /** Catches up with everything that any context has committed. */
  sync(): Promise<void>
  /** Resolves once this context's queued writes and recency are on disk, or have failed and been reported. */
  flush(): Promise<void>
  /**
   * Flushes, aborts running loads, and lets go of the database, channel, locks and timers. Later calls fail. Until
   * then, a cache is not garbage collected.
   */
  close(): Promise<void>
  /** Listens for an event. Returns a function that unsubscribes. */
  on<Name extends keyof CacheEvents>(
    name: Name,
    listener: (event: CacheEvents<K>[Name]) => unknown,
  ): () => void
  /** Removes a listener, and returns whether it was there. */
  off<Name extends keyof CacheEvents>(name: Name, listener: (event: CacheEvents<K>[Name]) => unknown): boolean
  /** Hits, misses, loads, evictions and sizes. */
  stats(): CacheStats
}
