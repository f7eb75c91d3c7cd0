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

/**
 * Options of `createCache`. Every duration is in ms. A _context_ is one cache object, in a tab, frame or worker.
 *
 * An unknown option, here or in a call, draws one warning in the console. One that could have narrowed a listing or a
 * removal, as in `clear({ prefix })`, fails with a `TypeError`.
 */
export interface CacheOptions<V, K extends Key = Key> extends LoadPolicy {
  /** The same name is the same cache in every tab and worker of an origin. */
  name: string
  /**
   * The shape of the app's values. Another version's entry reads as a miss, unless `migrate` takes it. Default 0.
   * Unless there is a `migrate`, entries of a lower number are removed after `keepStale` or by `purge`, pinned ones
   * too. A string, such as a build hash, has no order, so its entries leave by eviction. `clear` removes every
   * version.
   */
  version?: number | string
  /** The bounds of this context's memory, and its eviction `policy` (default `'lru'`). */
  memory?: Limits & { policy?: MemoryPolicy<K> }
  /**
   * The bounds of the disk, for all contexts together: the last context to name any sets them, and one
   * that names none follows. `false` keeps the cache in memory.
   */
  disk?: Limits | false
  /** How long an entry stays fresh. 0, 30 days and `Infinity` each mean what they say. Default: for ever. */
  ttl?: number
  /** How long a stale entry is kept when there is room for it. Default 7 days, or the longer stale window. */
  keepStale?: number
  /** The app's own freshness test, asked on every read on top of `ttl`. */
  isFresh?(entry: Entry<V, K>): boolean
  /** The loader that `load` uses when it is given none. */
  loader?(this: void, key: K, context: LoadContext<V>): V | undefined | PromiseLike<V | undefined>
  /** The longest wait for another caller's load or update of the same key. Default 10,000. */
  lockTimeout?: number
  /**
   * The longest wait for an answer from IndexedDB, before the cache goes on in memory. It also bounds each async
   * `serialize`, `deserialize`, `migrate` and `validate`. An entry that takes longer to read is not taken for absent:
   * `get` misses, `lookup` says `'unavailable'`, and `update` rejects. Default 5,000.
   */
  storageTimeout?: number
  /** The clock, in epoch ms. Default: `Date.now`, read at each use. */
  now?: () => number
  /**
   * The bytes that an entry counts for in both tiers. The default is 48 bytes, plus the key, the tags and an estimate
   * of what structured clone writes for the value, or for what `serialize` made of it:
   *
   * - A string or field name: 1 byte a character, or 2 for text outside Latin-1.
   * - A number, boolean or `null`: 8 bytes.
   * - An object, array, `Map` or `Set`: what it holds. An object that is held twice counts once.
   * - An error: its message, stack and cause.
   * - An `ArrayBuffer`, `Blob` or `File`: its bytes. A typed array or `DataView`: the bytes that it shows.
   * - An `ImageData` or `ImageBitmap`: its pixels, uncompressed.
   */
  sizeOf?(value: V, key: K): number
  /**
   * Copy values on the way in and out, so that callers may mutate them. A class instance becomes a plain object, so
   * do not combine it with `serialize`. Default `false`.
   */
  clone?: boolean
  /**
   * Checks each value read from disk, after `deserialize` and `migrate`. A falsy result, a throw or a schema issue
   * makes it a miss, with an `error` event. It only checks: a schema's transformed output is not used.
   */
  validate?: StandardSchema<V> | ((value: unknown, key: K) => unknown)
  /**
   * Turns a value of another `version` into this one's as it is read. `undefined` makes it a miss. It leaves the disk
   * as it is. With numeric versions, it is never given a later version's value.
   */
  migrate?(value: unknown, from: number | string, key: K): V | undefined | PromiseLike<V | undefined>
  /**
   * Turns a value into what is stored, for class instances or encryption. May be async. Needs `deserialize`.
   *
   * `update`, `tx.get`, a loader's `stale.value`, `serialize`, `deserialize`, `migrate` and `validate` work on a
   * copy, with its classes and cycles. An edit reaches the cache only when its result is written, and a callback that
   * is run again starts from a new copy.
   *
   * Some objects cannot be copied: those with `#private` fields or functions of their own, and browser objects such
   * as a `URL`. `update`, `tx.get` and loaders get a new one made by `serialize` and `deserialize`. Without that
   * pair, or for a memory-only value, they get the object itself. Readers then see an edit at once, and a throw puts
   * back its ordinary fields but not its private state.
   */
  serialize?(value: V, key: K): unknown
  /** Turns what `serialize` returned back into the value. A throw makes it a miss. */
  deserialize?(stored: unknown, key: K): V | PromiseLike<V>
}
