import {
  getCurrentInstance,
  hasInjectionContext,
  inject,
  onMounted,
  onScopeDispose,
  shallowRef,
  ssrContextKey,
  toValue,
  triggerRef,
  watch,
  type MaybeRefOrGetter,
  type Ref,
} from 'vue'
import type { Key, Loader, Observed, ObserveOptions, Observer, TabCache } from '../index.js'
import { cacheKey } from '../memory/cache-key.js'
import { noop } from '../util/async.js'
import { check, checkType } from '../util/check.js'
import { unwrap, type Unwrapped } from './unwrap.js'

/** What `useCached` returns. The refs are shallow, so a value is never wrapped in a proxy. */
export interface CachedRefs<V> {
  /** The key's value. A stale one stays while it is loaded again, and if that fails. */
  readonly value: Readonly<Ref<V | undefined>>
  /** Whether a fresh value is being waited for, from disk or from a loader. */
  readonly loading: Readonly<Ref<boolean>>
  /** Why the last load failed, until another begins or a value arrives. A loader's own error is its `cause`. */
  readonly error: Readonly<Ref<Error | undefined>>
  /** Runs the loader even if the value is fresh. A failure shows in `error`. */
  readonly refresh: () => Promise<void>
}

type State = Omit<Observed<unknown>, 'refresh'>

const IDLE: State = { value: undefined, loading: false, error: undefined }
const WAITING: State = { ...IDLE, loading: true }

// TypeScript types a getter's result once, so the overload whose `readonly []` makes a tuple of it comes first.
/**
 * `useCached` with an array as key, whose parts may be refs or reactive objects. The loader is given the array with
 * their plain values, and the result is stored under `cacheKey` of that.
 */
export function useCached<V, K extends Key, const Given extends readonly [] | readonly unknown[]>(
  cache: TabCache<V, K>,
  key: string extends K ? MaybeRefOrGetter<Given | null | undefined> : never,
  loader: Loader<NoInfer<V>, Extract<Unwrapped<Given>, readonly unknown[]>>,
  options?: MaybeRefOrGetter<ObserveOptions<NoInfer<V>> | undefined>,
): CachedRefs<V>
/**
 * Loads a key and follows its changes in every tab, until the component or effect scope ends. What memory holds is
 * there at once. A server render, and the hydration of one, show no value and load nothing. It needs Vue 3.3.
 *
 * @param key A key, a ref or a getter. `null` or `undefined` waits, and loads nothing.
 * @param loader Default: the cache's own.
 * @param options Those of `cache.observe`. They may be reactive too, and a change to them starts no load.
 */
export function useCached<V, K extends Key, Given extends K>(
  cache: TabCache<V, K>,
  key: MaybeRefOrGetter<Given | null | undefined>,
  loader?: Loader<NoInfer<V>, Given>,
  options?: MaybeRefOrGetter<ObserveOptions<NoInfer<V>> | undefined>,
): CachedRefs<V>
export function useCached(
  cache: TabCache,
  key: unknown,
  loader?: Loader<unknown, never>,
  options?: MaybeRefOrGetter<ObserveOptions<unknown> | undefined>,
): CachedRefs<unknown> {
  check(typeof cache?.observe === 'function', 'cache', cache, 'a cache from createCache')
  checkType('loader', loader, 'function')
  const { show, ...refs } = createRefs()
  // A server's memory is shared by all its users and unknown to the browser, so no render there may show it.
  let isLive = !isOnServer() && !isHydrating()
  let isDisposed = false
  let current: { id: unknown; isArray: boolean; observer: Observer<unknown, never> } | undefined
  let unsubscribe = noop

  const read = () => ({
    given: unwrap(toValue(key)),
    settings: unwrap(toValue(options)) as ObserveOptions<unknown> | undefined,
  })

  function follow(): void {
    if (isDisposed) return
    const { given, settings } = read()
    const isArray = Array.isArray(given)
    const id = isArray ? cacheKey(given) : given
    if (current && current.id === id && current.isArray === isArray)
      return current.observer.configure(loader, settings)
    unsubscribe()
    current = undefined
    if (given == null) return show(IDLE)
    const observer = cache.observe(given as never, loader, settings)
    if (!isLive) return show(WAITING)
    current = { id, isArray, observer }
    unsubscribe = observer.subscribe(show)
  }

  follow()
  watch(read, follow)
  if (isHydrating()) {
    onMounted(() => {
      isLive = true
      follow()
    })
  }
  onScopeDispose(() => {
    isDisposed = true
    current = undefined
    unsubscribe()
  })

  async function refresh(): Promise<void> {
    // The key may have changed in this tick, ahead of the watcher.
    follow()
    await current?.observer.refresh()
  }
  return { ...refs, refresh }
}

/** A ref for each field, so that a change to one wakes nothing that reads only another. */
function createRefs(): Omit<CachedRefs<unknown>, 'refresh'> & { show: (state: State) => void } {
  const value = shallowRef<unknown>()
  const loading = shallowRef(false)
  const error = shallowRef<Error>()
  let shown: State | undefined
  const show = (state: State): void => {
    // A new state with the same fields means that the value was edited in place.
    const isEdited =
      state.value !== undefined &&
      state.value === shown?.value &&
      state.loading === shown.loading &&
      state.error === shown.error
    shown = state
    value.value = state.value
    error.value = state.error
    loading.value = state.loading
    if (isEdited) triggerRef(value)
  }
  return { value, loading, error, show }
}

const isOnServer = (): boolean => hasInjectionContext() && inject(ssrContextKey, null) !== null

/** A component that is being hydrated has its element before it is mounted. */
function isHydrating(): boolean {
  const instance = getCurrentInstance()
  return !!instance?.vnode.el && !instance.isMounted
}
