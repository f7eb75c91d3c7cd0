import type { Key, Loader, LoadOptions, RemoveReason, TabCache } from '../index.js'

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
  /** What last happened to the key since the latest load began. */
  let change: 'written' | 'evicted' | 'removed' | undefined

  if (watch) state = { ...blank, value: watch.get(), loading: !isMemoryHit() }

  function isMemoryHit(): boolean {
    if (watch!.get() === undefined || request.options?.forceRefresh) return false
    return cache.getSync(key!, request.options) !== undefined
  }

  function update(fields: Partial<Cached<V>>): void {
    const next = { ...state, ...fields }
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

  /** A load resolves to its loader's result even if a change to the key overtook it. The change is what shows. */
  async function unlessOvertaken(result: V | undefined): Promise<V | undefined> {
    if (Object.is(result, watch!.get())) return result
    // This tab's own changes raise their events only once they have settled.
    await cache.flush()
    return change && change !== 'evicted' ? (await cache.peekEntry(key!))?.value : result
  }

  async function load(extra?: LoadOptions<V>): Promise<void> {
    letGo()
    const controller = (running = new AbortController())
    const options = { ...request.options, ...extra, signal: controller.signal }
    change = undefined
    update({ loading: true, error: undefined })
    const outcome = await cache
      .load(key!, request.loader, options)
      .then(unlessOvertaken)
      .then(
        value => ({ value }),
        (error: Error) => ({ error }),
      )
    if (running !== controller) return
    running = undefined
    update({ ...outcome, loading: false })
  }

  async function refresh(): Promise<void> {
    if (notify) await load({ forceRefresh: true })
  }

  function onValue(value: V | undefined): void {
    if (value !== undefined) update({ value, error: undefined })
    // Eviction says nothing against the value, and loading again could evict a neighbour, for ever.
    else if (change !== 'evicted') update({ value })
  }

  function onRemove(reason?: RemoveReason): void {
    change = reason === 'evict' || reason === 'expire' ? 'evicted' : 'removed'
    // The watch is silent if what is on screen was evicted before, or never stored.
    if (change === 'removed') update({ value: watch!.get() })
  }

  function subscribe(listener: () => void): () => void {
    if (!watch) return () => {}
    notify = listener
    const stops = [
      watch.subscribe(onValue),
      cache.on('set', event => event.key === key && (change = 'written')),
      cache.on('remove', event => event.key === key && onRemove(event.reason)),
      cache.on('reset', () => onRemove()),
      cache.on('expire', event => event.key === key && load()),
    ]
    if (isMemoryHit()) update({ loading: false })
    else void load()
    return () => {
      notify = undefined
      for (const stop of stops) stop()
      letGo()
    }
  }

  return { get: () => state, getOnServer: () => blank, subscribe, setRequest: next => void (request = next) }
}
