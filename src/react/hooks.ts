import { useInsertionEffect, useMemo, useSyncExternalStore } from 'react'
import type { Key, Loader, Observed, ObserveOptions, TabCache } from '../index.js'
import { cacheKey } from '../memory/cache-key.js'
import { check, checkType } from '../util/check.js'
import { warnIgnored } from '../util/options.js'
import { Resource } from './resource.js'

/** Options of `useCached`: those of `cache.observe`. */
export type UseCachedOptions<V> = ObserveOptions<V>
/** What `useCached` returns. It is the same object until one of its fields changes. */
export type Cached<V> = Observed<V>

type AnyKey = Key | readonly unknown[] | null | undefined

const nothing = () => undefined
const NO_KEY = { get: nothing, subscribe: () => nothing }
const IDLE: Cached<never> = { value: undefined, loading: false, error: undefined, refresh: async () => {} }
const NOT_OBSERVING = { get: () => IDLE, subscribe: () => nothing, configure: nothing, read: nothing }

function checkCache(cache: { watch: unknown }): void {
  check(typeof cache?.watch === 'function', 'cache', cache, 'a cache from createCache')
}

const storedKey = (key: Key | readonly unknown[]): Key => (Array.isArray(key) ? cacheKey(key) : (key as Key))

/** What makes a resource another one. A new loader or options object, or an equal array, must not load again. */
function identity(cache: TabCache, key: AnyKey): unknown[] {
  return [cache, key == null ? undefined : storedKey(key), Array.isArray(key)]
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
  key: AnyKey,
  loader?: Loader<unknown, never>,
  options?: UseCachedOptions<unknown>,
): Cached<unknown> {
  checkCache(cache)
  checkType('loader', loader, 'function')
  const [observer, onServer] = useMemo(
    () => {
      if (key == null) return [NOT_OBSERVING, IDLE]
      const observer = cache.observe(key as never, loader, options)
      // A server's memory is shared by all its users and unknown to the browser, so no render there may show it.
      return [observer, { ...observer.get(), value: undefined, loading: true }]
    },
    identity(cache, key),
  )
  // Runs at commit, ahead of any effect that could call `refresh`, and is silent on the server.
  useInsertionEffect(() => observer.configure(loader, options))
  return useSyncExternalStore(observer.subscribe, observer.get, () => onServer)
}

/**
 * `useCached` for `<Suspense>`. It suspends until the key has a value, stale or not, or its load has found none. If
 * that load fails it throws the error, and an error boundary's reset loads again. From then on it neither suspends nor
 * throws for this key: a reload shows in `loading` and `error`, and a deletion makes `value` `undefined`.
 *
 * On a server it loads nothing and throws, so that React sends the fallback and renders the component in the browser.
 *
 * @param key `null` or `undefined` loads nothing, and does not suspend.
 * @param loader Default: the cache's own. Each load uses the latest loader and options, so they may be inline.
 */
export function useSuspenseCached<V, K extends Key, Given extends K>(
  cache: TabCache<V, K>,
  key: Given | null | undefined,
  loader?: Loader<NoInfer<V>, Given>,
  options?: UseCachedOptions<NoInfer<V>>,
): Cached<V>
/** `useSuspenseCached` with an array as key, which may be inline. It is stored under `cacheKey(array)`. */
export function useSuspenseCached<V, K extends Key, const Given extends readonly unknown[]>(
  cache: TabCache<V, K>,
  key: (string extends K ? Given : never) | null | undefined,
  loader: Loader<NoInfer<V>, Given>,
  options?: UseCachedOptions<NoInfer<V>>,
): Cached<V>
export function useSuspenseCached(
  cache: TabCache,
  key: AnyKey,
  loader?: Loader<unknown, never>,
  options?: UseCachedOptions<unknown>,
): Cached<unknown> {
  checkCache(cache)
  checkType('loader', loader, 'function')
  const request = { loader, options }
  const member = useMemo(
    () => {
      if (key == null) return NOT_OBSERVING
      const observer = cache.observe(key as never, loader, options)
      return Resource.for(cache, storedKey(key), observer).join(request)
    },
    identity(cache, key),
  )
  useInsertionEffect(() => member.configure(request))
  const state = useSyncExternalStore(member.subscribe, member.get, key == null ? member.get : leaveToBrowser)
  member.read(request)
  return state
}

/** A server's memory is shared by all its users. An error is how React is told to send a boundary's fallback. */
function leaveToBrowser(): never {
  throw new Error(
    'useSuspenseCached loads only in the browser, so a server renders the fallback of the nearest <Suspense>',
  )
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
