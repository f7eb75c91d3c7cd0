import { check, checkNumber, checkType } from '../util/check.js'
import { warnIgnored } from '../util/options.js'
import { encodeKey } from './cache-key.js'
import { CACHE_OPTIONS } from './input.js'
import { inMemory, inTiers, uniqueName } from './memoize-stores.js'
import type {
  AnyFunction,
  KeyOptions,
  Memoized,
  MemoizeOptions,
  Result,
  SharedMemoizeOptions,
  SyncStore,
  TieredMemoizeOptions,
  TieredStore,
} from './memoize-types.js'
import { MemoryCache } from './memory-cache.js'
import type { MemoryCacheOptions } from './types.js'

/**
 * Remembers a function's results, sync or async, in a new `MemoryCache` of 128 entries by default. Arguments are
 * compared as by `cacheKey`, and functions and class instances by identity. Concurrent calls share one run, and a
 * throw or rejection is passed on and not kept. `this` is passed on, but is not part of the key.
 *
 * The cache holds what a promise resolves to, so `sizeOf` and a computed `ttl` see real values. A result larger than
 * `maxSize` is returned and not kept.
 *
 * Symbols and cycles cannot be part of a key, and fail with the code `'invalid-key'`.
 */
export function memoize<F extends AnyFunction>(
  fn: F,
  options?: MemoizeOptions<F>,
): Memoized<F, MemoryCache<string, Result<F>>>
/**
 * Remembers a function's results in a tiered cache, where they persist and one run serves every tab. Each call is a
 * `load`: it returns a promise, follows the cache's staleness and timeout options, and needs a result that can be
 * stored. `undefined` is remembered only for `missingTtl`, so set that or return `null`.
 *
 * Functions and class instances cannot be part of a key here, and a key is at most 16,000 characters. Such a call
 * fails with the code `'invalid-key'`: have `key` return an id instead.
 */
export function memoize<F extends AnyFunction, Cache extends TieredStore<Result<F>>>(
  fn: F,
  options: TieredMemoizeOptions<F, Cache>,
): Memoized<F, Cache>
/** Remembers a function's results in a `MemoryCache` or `Map`, which other functions may share. */
export function memoize<F extends AnyFunction, Cache extends SyncStore<Result<F>>>(
  fn: F,
  options: SharedMemoizeOptions<F, Cache>,
): Memoized<F, Cache>
export function memoize(
  fn: AnyFunction,
  options: KeyOptions<AnyFunction> & { cache?: unknown } = {},
): unknown {
  check(typeof fn === 'function', 'fn', fn, 'a function')
  checkType('options', options, 'object')
  const {
    cache: given,
    key,
    name,
    ...rest
  } = options as Omit<MemoizeOptions<AnyFunction>, 'cache'> & { cache?: object }
  checkType('key', key, 'function')
  const cache = given === undefined ? ownCache(rest) : given
  const tiered = 'deleteByPrefix' in Object(cache)
  const isMap = ['get', 'has', 'set', 'delete', 'keys'].every(method => method in Object(cache))
  check(isMap, 'cache', cache, 'a MemoryCache, a Map or a tiered cache')
  // A function's own name will not do: minifiers change it, and give many functions the same one.
  if (tiered || name !== undefined)
    check(name && typeof name === 'string', 'name', name, 'a non-empty string')
  for (const [option, value] of Object.entries(given ? rest : {})) {
    const applies = tiered && ['ttl', 'missingTtl', 'tags'].includes(option)
    check(applies || value === undefined, option, value, 'set on the cache when one is given')
    if (option !== 'tags') checkNumber(option, value)
  }

  // A quoted name cannot be the start of another.
  let prefix = ''
  if (name) prefix = `${JSON.stringify(name)}:`
  else if (given) prefix = `${uniqueName()}:`
  const counts = { hits: 0, misses: 0 }
  const store = tiered
    ? inTiers(cache as TieredStore<unknown>, prefix, counts, rest)
    : inMemory(cache as SyncStore<unknown>, prefix, counts, isAsync(fn))
  const keyOf = (args: unknown[]) => prefix + encodeKey(key ? [key(...args)] : args, store.identify)

  function memoized(this: unknown, ...args: unknown[]) {
    return store.call(
      () => keyOf(args),
      () => fn.apply(this, args),
    )
  }
  Object.defineProperties(memoized, { name: { value: fn.name }, length: { value: fn.length } })
  return Object.assign(memoized, {
    cache,
    original: fn,
    stats(ignored?: unknown) {
      warnIgnored("A memoized function's stats", ignored)
      return { ...counts, ...store.sizes() }
    },
    forget: (...args: unknown[]) => store.forget(() => keyOf(args)),
    keyFor: (...args: unknown[]) => store.storedKey(keyOf(args)),
    clear: store.clear,
  })
}

const isAsync = (fn: AnyFunction) => Object.prototype.toString.call(fn) === '[object AsyncFunction]'

function ownCache(options: MemoryCacheOptions<string, unknown>): MemoryCache<string, unknown> {
  warnIgnored('memoize', options, [...CACHE_OPTIONS, 'cache', 'key', 'name'])
  const known = Object.fromEntries(Object.entries(options).filter(([name]) => CACHE_OPTIONS.includes(name)))
  return new MemoryCache({ ...known, maxEntries: options.maxEntries ?? (options.maxSize ? undefined : 128) })
}
