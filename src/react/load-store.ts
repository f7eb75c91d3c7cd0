import type { Key, Loader, LoadOptions, TabCache } from '../index.js'

/** What `useCached` returns. It is the same object until one of its fields changes. */
export interface Cached<V> {
  /** The key's value. A stale one stays while it is loaded again, and if that fails. */
  readonly value: V | undefined
  /** Whether a fresh value is being waited for, from disk or from a loader. */
  readonly loading: boolean
  /** Why the last load failed, until another begins or a value arrives. A loader's own error is its `cause`. */
  readonly error: Error | undefined
  /** Runs the loader even if the value is fresh. Never rejects: a failure shows in `error`. */
  readonly refresh: () => Promise<void>
}

interface LoadRequest<V, K extends Key> {
  loader?: Loader<V, K>
  options?: LoadOptions<V>
}

interface LoadStore<V, K extends Key> {
  get: () => Cached<V>
  getOnServer: () => Cached<V>
  subscribe: (notify: () => void) => () => void
  setRequest: (request: LoadRequest<V, K>) => void
}

/** One component's view of one key. React may discard it unused, so nothing starts before `subscribe`. */
export function createLoadStore<V, K extends Key>(
  cache: TabCache<V, K>,
  key: K | null | undefined,
  request: LoadRequest<V, K>,
): LoadStore<V, K> {
  // A server's memory is shared by all its users and unknown to the browser, so no render there may show it.
  const blank: Cached<V> = { value: undefined, loading: key != null, error: undefined, refresh }
  const watch = key == null ? undefined : cache.watch(key)
  let state = blank
  let notify: (() => void) | undefined
  let running: AbortController | undefined
  /** Counts changes to the key, so that a load can tell when its result is outdated. */
  let changes = 0

  const held = watch?.get()
  if (held !== undefined) state = { ...blank, value: held, loading: !isFresh() }

  function isFresh(): boolean {
    return !request.options?.forceRefresh && cache.getSync(key!, request.options) !== undefined
  }

  function update(change: Partial<Cached<V>>): void {
    const next = { ...state, ...change }
    if (Object.is(next.value, state.value) && next.loading === state.loading && next.error === state.error)
      return
    state = next
    notify?.()
  }

  function letGo(): void {
    const controller = running
    running = undefined
    // StrictMode subscribes again within this tick, and should join the load rather than restart it.
    if (controller) queueMicrotask(() => controller.abort())
  }

  async function load(loading: boolean, extra?: LoadOptions<V>): Promise<void> {
    letGo()
    const controller = (running = new AbortController())
    const before = changes
    let outcome: Partial<Cached<V>>
    update({ loading, error: undefined })
    try {
      const options = { ...request.options, ...extra, signal: controller.signal }
      const value = await cache.load(key!, request.loader, options)
      outcome = changes === before ? { value } : {}
    } catch (error) {
      outcome = { error: error as Error }
    }
    if (running !== controller) return
    running = undefined
    update({ ...outcome, loading: false })
  }

  async function refresh(): Promise<void> {
    if (notify) await load(true, { forceRefresh: true })
  }

  function subscribe(listener: () => void): () => void {
    if (!watch) return () => {}
    notify = listener
    const stops = [
      watch.subscribe(value => {
        changes++
        update(value === undefined ? { value } : { value, error: undefined })
      }),
      cache.on('expire', event => event.key === key && load(true)),
    ]
    void load(state.loading || state.value === undefined)
    return () => {
      notify = undefined
      for (const stop of stops) stop()
      letGo()
    }
  }

  return { get: () => state, getOnServer: () => blank, subscribe, setRequest: next => void (request = next) }
}
