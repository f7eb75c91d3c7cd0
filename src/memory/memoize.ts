import { check, checkNumber, checkType } from '../util/check.js'
import { encodeKey } from './cache-key.js'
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

/**
 * Remembers a function's results, sync or async, in a new `MemoryCache` of 128 entries by default. Arguments are
 * compared as by `cacheKey`, and functions and class instances by identity. Concurrent calls share one run, and
 * a throw or rejection is passed on and not kept.
 */
export function memoize<F extends AnyFunction>(
  fn: F,
  options?: MemoizeOptions<F>,
): Memoized<F, MemoryCache<string, Result<F>>>
/** Remembers a function's results in a tiered cache, where they persist and one run serves every tab. */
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
  const cache =
    given === undefined
      ? new MemoryCache({ ...rest, maxEntries: rest.maxEntries ?? (rest.maxSize ? undefined : 128) })
      : given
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
  const prefix = name ? `${JSON.stringify(name)}:` : given ? `${uniqueName()}:` : ''
  const counts = { hits: 0, misses: 0 }
  const store = tiered
    ? inTiers(cache as TieredStore<unknown>, prefix, counts, rest)
    : inMemory(cache as SyncStore<unknown>, prefix, counts)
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
    stats: () => ({ ...counts, ...store.sizes() }),
    forget: (...args: unknown[]) => store.forget(() => keyOf(args)),
    clear: store.clear,
  })
}
