import { CacheError, CacheLoadError } from '../errors.js'
import { optionNames, rejectIgnored } from '../util/options.js'
import type { MemoizeStats, SyncStore, TieredStore } from './memoize-types.js'

type Counts = Pick<MemoizeStats, 'hits' | 'misses'>

/** One function's results in one kind of cache. Keys come lazily, so that an async store can reject for a bad one. */
interface Results {
  /** Names an argument that has no `cacheKey`, where that is possible. */
  identify?: (value: object) => string
  call(keyOf: () => string, run: () => unknown): unknown
  forget(keyOf: () => string): unknown
  /** The key that the cache holds a call's result under. */
  storedKey(key: string): string
  clear(this: void, ignored?: unknown): unknown
  sizes(): Omit<MemoizeStats, keyof Counts>
}

let named = 0
let identities: WeakMap<object, string> | undefined

/** The random part keeps it apart from names in a cache restored from an earlier run. */
export function uniqueName(): string {
  named++
  return `#${named}${Math.random().toString(36).slice(1)}`
}

function identify(value: object): string {
  identities ??= new WeakMap()
  if (!identities.has(value)) identities.set(value, uniqueName())
  return identities.get(value)!
}

/** Refuses what looks like a filter. Anything else may be a callback's argument, as in `save().then(fn.clear)`. */
function checkClear(ignored: unknown): void {
  const harmless = optionNames(ignored).filter(
    name => !/prefix|^(tags?|keys?|args|filter|pattern)$/i.test(name),
  )
  rejectIgnored("A memoized function's clear", ignored, [], harmless)
}

/** Ends the key of a value that came in a promise, and so must go out in one. No `cacheKey` ends like this. */
const AWAITED = ' async'

/** Keeps what a promise resolves to rather than the promise, so that `sizeOf`, `ttl` and `dump` see real values. */
export function inMemory(
  cache: SyncStore<unknown> & Partial<MemoizeStats>,
  prefix: string,
  counts: Counts,
  isAsync: boolean,
): Results {
  /** Whether the next result is likely to come in a promise. */
  let promises = isAsync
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
      for (const awaited of [false, true]) {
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
      promises = typeof (result as PromiseLike<unknown> | undefined)?.then === 'function'
      if (!promises) return keep(key, result)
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
      const hadPlain = cache.delete(key)
      const hadAwaited = cache.delete(key + AWAITED)
      return hadPlain || hadAwaited
    },
    storedKey(key) {
      if (cache.has(key)) return key
      return promises || running.has(key) || cache.has(key + AWAITED) ? key + AWAITED : key
    },
    clear(ignored) {
      checkClear(ignored)
      running.clear()
      for (const key of [...cache.keys()]) {
        if (typeof key === 'string' && key.startsWith(prefix)) cache.delete(key)
      }
    },
    sizes() {
      const { size, totalSize = size, maxEntries = Infinity, maxSize = Infinity } = cache
      return { size, totalSize, maxEntries, maxSize }
    },
  }
}

/** The tiered cache's `load` shares a run between callers, and drops its result if it was forgotten meanwhile. */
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
    storedKey: key => key,
    async clear(ignored) {
      checkClear(ignored)
      await cache.deleteByPrefix(prefix)
    },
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
