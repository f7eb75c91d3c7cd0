import { useInsertionEffect, useMemo, useSyncExternalStore } from 'react'
import type { Key, Loader, Observed, ObserveOptions, TabCache } from '../index.js'
import { cacheKey } from '../memory/cache-key.js'
import { check, checkType } from '../util/check.js'
import { warnIgnored } from '../util/options.js'

/** Options of `useCached`: those of `cache.observe`. */
export type UseCachedOptions<V> = ObserveOptions<V>
/** What `useCached` returns. It is the same object until one of its fields changes. */
export type Cached<V> = Observed<V>

const nothing = () => undefined
const NO_KEY = { get: nothing, subscribe: () => nothing }
const IDLE: Cached<never> = { value: undefined, loading: false, error: undefined, refresh: async () => {} }
const NOT_OBSERVING = { get: () => IDLE, subscribe: () => nothing, configure: nothing }

function checkCache(cache: { watch: unknown }): void {
  check(typeof cache?.watch === 'function', 'cache', cache, 'a cache from createCache')
}

/**
 * Loads a key and follows its changes in every tab. What memory holds is there on the first render. A server
 * render, and the hydration of one, show no value and load nothing.
 *
 * @param key `null` or `undefined` waits, and loads nothing.
 * @param loader Default: the cache's own. Each load uses the latest loader and options, so they may be inline.
 */
export function useCached<V, K extends Key, Given extends K>(
  cache: TabCache<V, K>,
  key: Given | null | undefined,
  loader?: Loader<NoInfer<V>, Given>,
  options?: UseCachedOptions<NoInfer<V>>,
): Cached<V>
/** `useCached` with an array as key, which may be inline. It is stored under `cacheKey(array)`. */
export function useCached<V, K extends Key, const Given extends readonly unknown[]>(
  cache: TabCache<V, K>,
  key: (string extends K ? Given : never) | null | undefined,
  loader: Loader<NoInfer<V>, Given>,
  options?: UseCachedOptions<NoInfer<V>>,
): Cached<V>
export function useCached(
  cache: TabCache,
  key: Key | readonly unknown[] | null | undefined,
  loader?: Loader<unknown, never>,
  options?: UseCachedOptions<unknown>,
): Cached<unknown> {
  checkCache(cache)
  checkType('loader', loader, 'function')
  // Only another cache or key is another resource; a new loader or options object must not load again.
  const [observer, onServer] = useMemo(() => {
    if (key == null) return [NOT_OBSERVING, IDLE]
    const observer = cache.observe(key as never, loader, options)
    // A server's memory is shared by all its users and unknown to the browser, so no render there may show it.
    return [observer, { ...observer.get(), value: undefined, loading: true }]
  }, [cache, Array.isArray(key) ? cacheKey(key) : key, Array.isArray(key)])
  // Runs at commit, ahead of any effect that could call `refresh`, and is silent on the server.
  useInsertionEffect(() => observer.configure(loader, options))
  return useSyncExternalStore(observer.subscribe, observer.get, () => onServer)
}

/**
 * A key's stored value, stale or not, as it changes in every tab. It runs no loader. `undefined` while the disk
 * is being read, for a `null` or `undefined` key, and in a server render and its hydration.
 */
export function useCachedValue<V, K extends Key>(
  cache: TabCache<V, K>,
  key: NoInfer<K> | null | undefined,
): V | undefined
export function useCachedValue(cache: TabCache, key: Key | null | undefined, ignored?: unknown): unknown {
  checkCache(cache)
  warnIgnored('useCachedValue', ignored)
  const watch = useMemo(() => (key == null ? NO_KEY : cache.watch(key)), [cache, key])
  return useSyncExternalStore(watch.subscribe, watch.get, nothing)
}
