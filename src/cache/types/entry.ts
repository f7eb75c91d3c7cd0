import type { CacheError } from '../../errors.js'
import type { Key } from '../../util/key.js'

/** What the cache knows of an entry without reading its value. */
export interface EntryInfo<K extends Key = Key> {
  /** The entry's key. */
  key: K
  /** When it was last written, in epoch ms. The same in every tier and tab. */
  mtime: number
  /** When it turns stale, in epoch ms; `Infinity` for never. */
  expires: number
  /** Whether it is stale now. */
  stale: boolean
  /** The tags it was written with. */
  tags: readonly string[]
  /** Whether it is safe from eviction. */
  pinned: boolean
  /** The bytes it counts for in the budgets. */
  size: number
  /** `'memory'` if this context's memory holds it, else `'disk'`. From a read: the tier that answered. */
  tier: 'memory' | 'disk'
}

/** A value with what the cache knows of it. */
export interface Entry<V, K extends Key = Key> extends EntryInfo<K> {
  /** The stored value. */
  value: V
}

/** How a value is stored. */
export interface SetOptions {
  /** Ms until it turns stale. Default: the cache's `ttl`. */
  ttl?: number
  /** Names for `deleteByTag` and `expireByTag`: up to 256, of up to 1,024 characters. Default: none. */
  tags?: readonly string[]
  /** Never evict it from disk. If the disk is down, save it when the disk is back. Default `false`. */
  pinned?: boolean
  /** `false` keeps it in this context's memory only, and removes the key's older value from disk. Default `true`. */
  persist?: boolean
}

/** What one read asks of an entry, on top of its `ttl`. An entry that fails any test is stale for that read. */
export interface ReadOptions<V> {
  /** It must have been written less than this many ms ago. */
  maxAge?: number
  /** The source's own modification time, as epoch ms or a date. An entry written before it is stale. */
  newerThan?: number | Date
  /** The app's own test. Default: the cache's `isFresh`. */
  isFresh?(entry: Entry<V>): boolean
}

/** Options of the reads that give a bare value. */
export interface GetOptions<V> extends ReadOptions<V> {
  /** Give the value even if it is stale. Default `false`. */
  allowStale?: boolean
}

/** Options of `update`: how the new value is stored, and which old one is given. */
export interface UpdateOptions extends SetOptions {
  /** Give the callback a stale value too, in place of `undefined`. Default `false`. */
  allowStale?: boolean
}

/** What `lookup` learnt of a key. `'unavailable'` means that the disk may hold it, but could not be read. */
export type Lookup<V, K extends Key = Key> =
  | {
      /** The key has an entry, fresh or stale. */
      state: 'found'
      /** The entry. */
      entry: Entry<V, K>
    }
  | {
      /** The key has no entry. */
      state: 'absent'
    }
  | {
      /** The disk could not be read, or `deserialize`, `migrate` or `validate` ran past `storageTimeout`. */
      state: 'unavailable'
      /** Why not. */
      error: CacheError
    }
