import type { TabCache } from '../index.js'
import { check } from '../util/check.js'
import type { ItemStorage } from './item-storage.js'
import { ItemWriter } from './item-writer.js'
import { checkCache, checkKeyed, checkNoFilter, readOptions, type StorageOptions } from './options.js'
import { Patience } from './patience.js'

/** How many values are read together, which bounds the memory that `iterate` needs. */
const BATCH = 256

const cacheNames = new WeakMap<object, string>()

/** The name of the cache behind a storage, if `createStorage` made it. */
export const cacheNameOf = (storage: object): string | undefined => cacheNames.get(storage)

type Visit<T, Result> = (value: T, key: string, count: number) => Result

/** Wraps a cache as a storage for TanStack Query's persisters or zustand's `persist`, or in place of localForage. */
export function createStorage<V = unknown>(
  cache: TabCache<V> | TabCache<V, string>,
  options: StorageOptions = {},
): ItemStorage<V> {
  checkCache(cache)
  const storage = wrap<V>(cache, options)
  cacheNames.set(storage, cache.name)
  return storage
}

function wrap<V>(cache: TabCache, options: StorageOptions): ItemStorage<V> {
  const { prefix, pinned, ttl, onError } = readOptions('createStorage', options, false)
  const writer = new ItemWriter(cache, { ttl, pinned })

  function keyOf(key: unknown): string {
    // localForage takes a number as its text. Anything else would collide as "[object Object]" or "undefined".
    check(typeof key === 'string' || typeof key === 'number', 'key', key, 'a string')
    return prefix + key
  }

  /** An item that can be fetched again is not worth a wait. */
  const startCall = (report = onError): Patience | undefined =>
    pinned ? new Patience(cache, report) : undefined

  // TanStack Query deletes an entry whose read rejects, fails a query whose removal does, and catches no write.
  async function quietly<T>(work: (report: typeof onError) => Promise<T>): Promise<T | undefined> {
    const thrownByApp = new Set<unknown>()
    const report = (error: unknown): void => {
      try {
        onError(error)
      } catch (thrown) {
        thrownByApp.add(thrown)
        throw thrown
      }
    }
    try {
      return await work(report)
    } catch (error) {
      if (thrownByApp.has(error)) throw error
      onError(error)
    }
  }

  async function listKeys(patience = startCall()): Promise<string[]> {
    const list = () => cache.list({ prefix })
    const entries = await (patience ? patience.withDisk(list) : list())
    // Sorted, because the cache's own order changes with every read and would shift under `key(index)`.
    return entries
      .flatMap(({ key, stale }) => (!stale && typeof key === 'string' ? key.slice(prefix.length) : []))
      .sort()
  }

  async function visitAll<T, Result>(visit: Visit<T, Result>): Promise<Result | undefined> {
    const patience = startCall()
    const peek = async (key: string): Promise<unknown> => {
      const value = await cache.peek(prefix + key)
      return value === undefined ? patience?.get(prefix + key) : value
    }
    const keys = await listKeys(patience)
    let count = 0
    for (let start = 0; start < keys.length; start += BATCH) {
      const batch = keys.slice(start, start + BATCH)
      const values = await Promise.all(batch.map(peek))
      for (const [index, value] of values.entries()) {
        if (value === undefined) continue
        count++
        const result = visit(value as T, batch[index], count)
        if (result !== undefined) return result
      }
    }
  }

  return {
    async getItem<T>(key: string, ignored?: unknown) {
      checkKeyed('getItem', ignored)
      const value = await quietly(async report => {
        const fullKey = keyOf(key)
        const found = await (startCall(report) ?? cache).get(fullKey)
        if (found !== undefined) writer.noteRead(fullKey, found)
        return found
      })
      return (value ?? null) as T | null
    },
    async setItem(key, value, ignored?: unknown) {
      checkKeyed('setItem', ignored)
      const stored = value ?? (null as typeof value)
      await quietly(() => writer.write(keyOf(key), stored))
      return stored
    },
    async removeItem(key, ignored?: unknown) {
      checkKeyed('removeItem', ignored)
      await quietly(() => cache.delete(keyOf(key)))
    },
    async entries<T>(ignored?: unknown) {
      checkNoFilter('entries', ignored)
      const entries: [string, T][] = []
      await visitAll((value: T, key) => {
        entries.push([key, value])
      })
      return entries
    },
    async keys(ignored?: unknown) {
      checkNoFilter('keys', ignored)
      return listKeys()
    },
    async key(index, ignored?: unknown) {
      checkNoFilter('key', ignored)
      return (await listKeys())[index] ?? null
    },
    async length(ignored?: unknown) {
      checkNoFilter('length', ignored)
      return (await listKeys()).length
    },
    async iterate(visit, ignored?: unknown) {
      check(typeof visit === 'function', 'visit', visit, 'a function')
      checkNoFilter('iterate', ignored)
      return visitAll(visit)
    },
    async clear(ignored?: unknown) {
      checkNoFilter('clear', ignored)
      await (prefix ? cache.deleteByPrefix(prefix) : cache.clear())
    },
  }
}
