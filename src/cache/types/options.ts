import type { MemoryPolicy } from '../../memory/policy.js'
import type { Key } from '../../util/key.js'
import type { Entry } from './entry.js'
import type { LoadContext, LoadPolicy } from './loader.js'

/** The bounds of one tier. Each is at least 1, or `Infinity`. */
export interface Limits {
  /** The most entries. Default 1,000 in memory and 100,000 on disk. */
  maxEntries?: number
  /** The most bytes, as `sizeOf` counts them. Default 32 MiB in memory and 128 MiB on disk. */
  maxBytes?: number
}

/** The part of Standard Schema, version 1, that `validate` uses. Zod, Valibot and ArkType schemas fit. */
export interface StandardSchema<V> {
  /** The schema's standard interface. */
  readonly '~standard': {
    readonly validate: (value: unknown) => SchemaResult<V> | Promise<SchemaResult<V>>
  }
}

type SchemaResult<V> =
  { readonly value: V; readonly issues?: undefined } | { readonly issues: readonly unknown[] }

/** Options of `createCache`. Every duration is in ms. */
export interface CacheOptions<V, K extends Key = Key> extends LoadPolicy {
  /** The same name is the same cache in every tab and worker of an origin. */
  name: string
  /** The shape of the app's values. Another version's entry reads as a miss, unless `migrate` takes it. Default 0. */
  version?: number | string
  /** The bounds of this context's memory, and its eviction `policy` (default `'lru'`). */
  memory?: Limits & { policy?: MemoryPolicy<K> }
  /**
   * The bounds of the disk, for all contexts together: the last context to name any sets them, and one
   * that names none follows. `false` keeps the cache in memory.
   */
  disk?: Limits | false
  /** How long an entry stays fresh. Default: for ever. */
  ttl?: number
  /** How long a stale entry is kept when there is room for it. Default 7 days, or the longer stale window. */
  keepStale?: number
  /** The app's own freshness test, asked on every read on top of `ttl`. */
  isFresh?(entry: Entry<V, K>): boolean
  /** The loader that `load` uses when it is given none. */
  loader?(this: void, key: K, context: LoadContext<V>): V | undefined | PromiseLike<V | undefined>
  /** The longest wait for another caller's load or update of the same key. Default 10,000. */
  lockTimeout?: number
  /** The longest wait for an answer from IndexedDB, before the cache goes on in memory. Default 5,000. */
  storageTimeout?: number
  /** The clock, in epoch ms. Default: `Date.now`, read at each use. */
  now?: () => number
  /** The bytes that an entry counts for in both tiers. Default: an estimate from its key, tags and value. */
  sizeOf?(value: V, key: K): number
  /** Copy values on the way in and out, so that callers may mutate them. Default `false`. */
  clone?: boolean
  /** Checks each value read from disk. A falsy result, a throw or a schema issue makes it a miss. */
  validate?: StandardSchema<V> | ((value: unknown, key: K) => unknown)
  /** Turns a value of another `version` into this one's as it is read. `undefined` makes it a miss. */
  migrate?(value: unknown, from: number | string, key: K): V | undefined | PromiseLike<V | undefined>
  /** Turns a value into what is stored, for class instances or encryption. May be async. Needs `deserialize`. */
  serialize?(value: V, key: K): unknown
  /** Turns what `serialize` returned back into the value. A throw makes it a miss. */
  deserialize?(stored: unknown, key: K): V | PromiseLike<V>
}
