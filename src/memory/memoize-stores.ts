import { CacheError, CacheLoadError } from '../errors.js'
import type { MemoizeStats, SyncStore, TieredStore } from './memoize-types.js'

type Counts = Pick<MemoizeStats, 'hits' | 'misses'>

/** One function's results in one kind of cache. Keys come lazily, so that an async store can reject for a bad one. */
interface Results {
  /** Names an argument that has no `cacheKey`, where that is possible. */
  identify?: (value: object) => string
  call(keyOf: () => string, run: () => unknown): unknown
  forget(keyOf: () => string): unknown
  clear(this: void): unknown
  sizes(): Omit<MemoizeStats, keyof Counts>
}

let named = 0
let identities: WeakMap<object, string> | undefined

/** The random part keeps it apart from names in a cache restored from an earlier run. */
export const uniqueName = (): string => `#${named++}${Math.random().toString(36).slice(1)}`

function identify(value: object): string {
  identities ??= new WeakMap()
  if (!identities.has(value)) identities.set(value, uniqueName())
  return identities.get(value)!
}

/** Ends the key of a value that came in a promise, and so must go out in one. No `cacheKey` ends like this. */
const AWAITED = ' async'

/** Keeps what a promise resolves to rather than the promise, so that `sizeOf`, `ttl` and `dump` see real values. */
export function inMemory(
  cache: SyncStore<unknown> & Partial<MemoizeStats>,
  prefix: string,
  counts: Counts,
): Results {
  const running = new Map<string, Promise<unknown>>()
  const keep = (key: string, value: unknown) => {
    try {
      cache.set(key, value)
    } catch (error) {
      // A result too large to keep is still the right answer.
      if (!(error instanceof CacheError && error.code === 'too-large')) throw error
    }
    return value
  }

  return {
    identify,
    call(keyOf, run) {
      const key = keyOf()
      for (let awaited = 0; awaited < 2; awaited++) {
        const stored = awaited ? key + AWAITED : key
        // `has` comes second: an entry may expire between the two, and must then be a miss.
        const value = cache.get(stored)
        if (value === undefined && !cache.has(stored)) continue
        counts.hits++
        return awaited ? Promise.resolve(value) : value
      }
      if (running.has(key)) {
        counts.hits++
        return running.get(key)
      }

      counts.misses++
      const result = run()
      if (typeof (result as PromiseLike<unknown> | undefined)?.then !== 'function') return keep(key, result)
      // A run that was forgotten meanwhile may have read old data, and is not kept.
      const finish = () => running.get(key) === promise && running.delete(key)
      const promise: Promise<unknown> = Promise.resolve(result).then(
        value => (finish() ? keep(key + AWAITED, value) : value),
        error => {
          finish()
          throw error
        },
      )
      running.set(key, promise)
      return promise
    },
    forget(keyOf) {
      const key = keyOf()
      running.delete(key)
      return [key, key + AWAITED].map(each => cache.delete(each)).includes(true)
    },
    clear() {
      running.clear()
      for (const key of [...cache.keys()])
        if (typeof key === 'string' && key.startsWith(prefix)) cache.delete(key)
    },
    sizes() {
      const { size, totalSize = size, maxEntries = Infinity, maxSize = Infinity } = cache
      return { size, totalSize, maxEntries, maxSize }
    },
  }
}

/** Leaves sharing a run, and fencing it against `forget`, to the tiered cache's `load`. */
export function inTiers(
  cache: TieredStore<unknown>,
  prefix: string,
  counts: Counts,
  options: object,
): Results {
  return {
    async call(keyOf, run) {
      let ran = false
      const loader = () => {
        ran = true
        counts.misses++
        return run()
      }
      try {
        const value = await cache.load(keyOf(), loader as never, options as never)
        if (!ran) counts.hits++
        return value
      } catch (error) {
        throw error instanceof CacheLoadError && error.code === 'load-failed' ? error.cause : error
      }
    },
    forget: async keyOf => cache.delete(keyOf()),
    clear: async () => void (await cache.deleteByPrefix(prefix)),
    sizes() {
      const tier = cache.stats()[cache.status.state === 'memory' ? 'memory' : 'disk']
      return {
        size: tier.entries,
        totalSize: tier.bytes,
        maxEntries: tier.maxEntries,
        maxSize: tier.maxBytes,
      }
    },
  }
}
