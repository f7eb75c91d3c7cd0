import type { MemoryPolicy } from './policy.js'

/**
 * Options of `MemoryCache`. An unknown one, here or in a call, draws one warning in the console. One that could have
 * narrowed a listing or a removal, as in `clear({ prefix })`, throws a `TypeError`.
 */
export interface MemoryCacheOptions<K, V> {
  /** The most entries: at least 1, or `Infinity`. Default 1,000, or no limit if `maxSize` is given. */
  maxEntries?: number
  /** The most that the entries' sizes may add up to: at least 1. Default: no limit. */
  maxSize?: number
  /** An entry's size, in any unit, asked once as it is written. Default: 1 for each. */
  sizeOf?: (value: V, key: K) => number
  /** Which entry goes when room is needed. Default `'lru'`. */
  policy?: MemoryPolicy<K>
  /** For `policy: 'random'`: picks a whole number from 0 to `count - 1`. Default: by `Math.random`. */
  choose?: (count: number) => number
  /**
   * Ms from an entry's write until it expires, or a function that works that out. Default: never. One of 0, or a
   * computed one that is negative, stores nothing and ends the key's old entry. Reading does not extend it, and no
   * call sees an expired entry.
   */
  ttl?: number | ((value: V, key: K, now: number) => number)
  /** The clock, in ms. Giving it, or a `ttl`, makes the cache record each `mtime`. Default: `Date.now`. */
  now?: () => number
  /** Whether `has` counts as a use. Default `false`. */
  touchOnHas?: boolean
  /**
   * Returns `false` to veto an entry's eviction, though not its expiry or deletion. It must not call the cache.
   * Default: any entry may go.
   */
  canEvict?: (value: V, key: K) => boolean
  /**
   * After a veto, `'skip'` (the default) tries the next candidate. With `'overflow'`, or when every candidate is
   * vetoed, the cache runs over its limit until a later insert or `trim` finds something that may go.
   */
  onVeto?: 'skip' | 'overflow'
  /**
   * The fraction of the entries, 0 to 1, to evict at once when a write needs room; at least one entry goes.
   * Default 0: only as many as needed.
   */
  trimFactor?: number
  /** The first entries, eldest first. */
  entries?: Iterable<readonly [K, V, MemorySetOptions?]>
}

/** How one entry is stored. */
export interface MemorySetOptions {
  /** Ms until it expires; `Infinity` for never. Default: the cache's `ttl`. */
  ttl?: number
  /** Its size. Default: what `sizeOf` says. */
  size?: number
}

/** The direction of an iteration. */
export interface MemoryOrder {
  /** Newest first. Default `false`. */
  reverse?: boolean
}

/** An entry as `dump` gives it and `restore` takes it. It survives JSON if its key and value do. */
export interface DumpedEntry<K, V> {
  /** The entry's key. */
  key: K
  /** The entry's value. */
  value: V
  /** Its size, if that is not what `sizeOf` says. */
  size?: number
  /** When it was written, in ms by the cache's clock, if that was recorded. */
  mtime?: number
  /** Ms from `mtime` until it expires, if it does. */
  ttl?: number
}

/** What each event's listeners are given. */
export interface MemoryCacheEvents<K, V> {
  /** A value was written, under a new key (`'insert'`) or over `oldValue` (`'update'`). */
  set: { key: K; value: V } & ({ kind: 'insert'; oldValue: undefined } | { kind: 'update'; oldValue: V })
  /** An entry left the cache. It comes exactly once for each entry; an update is not a removal. */
  remove: { key: K; value: V; reason: 'evict' | 'expire' | 'delete' | 'clear' }
}
