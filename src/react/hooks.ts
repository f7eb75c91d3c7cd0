import { useInsertionEffect, useMemo, useSyncExternalStore } from 'react'
import type { Key, Loader, LoadOptions, TabCache } from '../index.js'
import { check, checkType } from '../util/check.js'
import { warnIgnored } from '../util/options.js'
import { createLoadStore, type Cached } from './load-store.js'

/** Options of `useCached`: those of `cache.load`, less the ones that the hook looks after. */
export type UseCachedOptions<V> = Omit<LoadOptions<V>, 'signal' | 'waitUntil'>

const nothing = () => undefined
const NO_KEY = { get: nothing, subscribe: () => nothing }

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
): Cached<V> {
  checkCache(cache)
  checkType('loader', loader, 'function')
  // The cache checks the other options. It never sees this one, since the hook has a signal of its own.
  warnIgnored('useCached', { signal: (options as LoadOptions<V> | undefined)?.signal })
  const request = { loader: loader as Loader<V, K> | undefined, options }
  // Only another cache or key is another resource; a new loader or options object must not load again.
  const store = useMemo(() => createLoadStore(cache, key, request), [cache, key])
  // Runs at commit, ahead of any effect that could call `refresh`, and is silent on the server.
  useInsertionEffect(() => store.setRequest(request))
  return useSyncExternalStore(store.subscribe, store.get, store.getOnServer)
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
