import type { TabCache } from '../index.js'
import { check, checkNumber, checkType } from '../util/check.js'

/** Options of `createStorage`. */
export interface StorageOptions {
  /** Put before every key, so that several storages can share a cache. Default: none. */
  prefix?: string
  /** Never evict these items: for state that cannot be fetched again. Default `false`. */
  pinned?: boolean
  /** Ms until an item reads as missing. Default: never if `pinned`, else the cache's `ttl`. */
  ttl?: number
  /**
   * Is given what `getItem`, `setItem` or `removeItem` would have rejected with. If it throws, the call does
   * reject. Default: `console.error`.
   */
  onError?: (error: unknown) => void
}

/** A cache behind the async storage calls that TanStack Query, zustand and localForage use. None relies on `this`. */
export interface ItemStorage<V = unknown> {
  /** The item, or `null` if it is missing or stale. A failure goes to `onError` and reads as `null`. */
  getItem<T extends V = V>(this: void, key: string): Promise<T | null>
  /** Stores an item, `undefined` as `null`, and resolves to it once the write has settled. A failure goes to `onError`. */
  setItem<T extends V>(this: void, key: string, value: T): Promise<T>
  /** Removes an item. A failure goes to `onError`. */
  removeItem(this: void, key: string): Promise<void>
  /** Every key and value, sorted by key. None counts as a use. */
  entries<T extends V = V>(this: void): Promise<[key: string, value: T][]>
  /** Every key, sorted. */
  keys(this: void): Promise<string[]>
  /** The key at an index of `keys()`, or `null`. */
  key(this: void, index: number): Promise<string | null>
  /** The number of items. */
  length(this: void): Promise<number>
  /** Visits the items in key order, counting from 1, until `visit` returns something, and resolves to that. */
  iterate<T extends V = V, Result = void>(
    this: void,
    visit: (value: T, key: string, count: number) => Result,
  ): Promise<Result | undefined>
  /** Removes the items under `prefix`, or without one clears the cache. Rejects if the disk may still hold any. */
  clear(this: void): Promise<void>
}

/** How many values are read together, which bounds the memory that `iterate` needs. */
const BATCH = 256

/** Wraps a cache as a storage for TanStack Query's persisters or zustand's `persist`, or in place of localForage. */
export function createStorage<V = unknown>(
  cache: TabCache<V> | TabCache<V, string>,
  options: StorageOptions = {},
): ItemStorage<V> {
  check(typeof cache?.peek === 'function', 'cache', cache, 'a cache from createCache')
  checkType('options', options, 'object')
  const { prefix = '', pinned, ttl = pinned ? Infinity : undefined, onError = console.error } = options
  check(typeof prefix === 'string', 'prefix', prefix, 'a string')
  checkType('pinned', pinned, 'boolean')
  checkNumber('ttl', ttl)
  checkType('onError', onError, 'function')

  const keyOf = (key: unknown) => {
    // localForage takes a number as its text. Anything else would collide as "[object Object]" or "undefined".
    check(typeof key === 'string' || typeof key === 'number', 'key', key, 'a string')
    return prefix + key
  }

  // TanStack Query deletes an entry whose read rejects, fails a query whose removal does, and catches no write.
  const quietly = async <T>(work: () => Promise<T>) => {
    try {
      return await work()
    } catch (error) {
      onError(error)
    }
  }

  // Sorted, because the cache's own order changes with every read and would shift under `key(index)`.
  const keys = async () =>
    (await cache.list({ prefix }))
      .flatMap(({ key, stale }) => (!stale && typeof key === 'string' ? key.slice(prefix.length) : []))
      .sort()

  const iterate = async <T, Result>(visit: (value: T, key: string, count: number) => Result) => {
    check(typeof visit === 'function', 'visit', visit, 'a function')
    const all = await keys()
    let count = 0
    for (let start = 0; start < all.length; start += BATCH) {
      const batch = all.slice(start, start + BATCH)
      const values = await Promise.all(batch.map(key => cache.peek(prefix + key)))
      for (const [index, value] of values.entries()) {
        const result = value === undefined ? undefined : visit(value as T, batch[index], ++count)
        if (result !== undefined) return result
      }
    }
  }

  return {
    getItem: async <T>(key: string) => ((await quietly(() => cache.get(keyOf(key)))) ?? null) as T | null,
    async setItem(key, value) {
      const stored = value ?? (null as typeof value)
      await quietly(() => cache.set(keyOf(key), stored, { ttl, pinned }))
      return stored
    },
    removeItem: async key => void (await quietly(() => cache.delete(keyOf(key)))),
    async entries<T>() {
      const entries: [string, T][] = []
      await iterate((value: T, key) => void entries.push([key, value]))
      return entries
    },
    keys,
    key: async index => (await keys())[index] ?? null,
    length: async () => (await keys()).length,
    iterate,
    clear: async () => void (await (prefix ? cache.deleteByPrefix(prefix) : cache.clear())),
  }
}
