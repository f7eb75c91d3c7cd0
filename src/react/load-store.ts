import type { CacheEvents, Key, Loader, LoadOptions, RemoveReason, TabCache } from '../index.js'
import { spans } from '../util/scope.js'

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
  /** What last happened to the key since the latest load began. An evicted or swept value is `'kept'` on screen. */
  let change: 'written' | 'kept' | 'removed' | undefined
  /** Counts the values and removals shown, which a load's outcome must not undo. */
  let shown = 0
  /** Whether the running load answers an `expire`, and so was not asked for by the component. */
  let reloading = false
  /** How many of this tab's deletes of the key have yet to settle. */
  let deleting = 0
  /** The tags of the last load's result, which the cache forgets unless it stores that. */
  let loadedTags: readonly string[] = []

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
    return change && change !== 'kept' ? (await cache.peekEntry(key!))?.value : result
  }

  async function load(extra?: LoadOptions<V>): Promise<void> {
    letGo()
    const controller = (running = new AbortController())
    const options = { ...request.options, ...extra, signal: controller.signal }
    change = undefined
    reloading = false
    update({ loading: true, error: undefined })
    let outcome: Partial<Cached<V>>
    try {
      const result = await cache.load(key!, request.loader, options)
      const shownBefore = shown
      const value = await unlessOvertaken(result)
      outcome = shown === shownBefore ? { value } : {}
    } catch (error) {
      outcome = { error: error as Error }
    }
    if (running !== controller) return
    running = undefined
    update({ ...outcome, loading: false })
  }

  async function refresh(): Promise<void> {
    if (notify) await load({ forceRefresh: true })
  }

  function reload(): void {
    const kept = change === 'kept'
    void load()
    if (kept) change = 'kept'
    reloading = true
  }

  function onValue(value: V | undefined): void {
    if (value !== undefined) {
      shown++
      update({ value, error: undefined })
    } else if (change !== 'kept') update({ value })
  }

  function onSet(): void {
    change = 'written'
    loadedTags = []
  }

  function onLoad(tags: readonly string[]): void {
    if (running && change !== 'written') loadedTags = tags
    // A refresh behind a stale value may find no such resource, of which only the watch tells.
    if (change === 'kept') change = undefined
  }

  function onRemove(reason?: RemoveReason): void {
    // Eviction says nothing against the value, and loading again could evict a neighbour, for ever.
    change = reason === 'evict' || reason === 'expire' ? 'kept' : 'removed'
    if (change === 'kept') return
    shown++
    // The watch is silent if what is on screen was evicted before, or never stored.
    const value = watch!.get()
    update({ value })
    if (value !== undefined) void dropUnlessStored(value)
  }

  /** The watch gives a deleted value until it has read the disk, by when an eviction may seem to be the cause. */
  async function dropUnlessStored(value: V): Promise<void> {
    // A read between two hooks' flushes would give each a transaction of its own.
    await Promise.resolve()
    const entry = await cache.peekEntry(key!).catch(() => undefined)
    if (!entry && Object.is(state.value, value)) update({ value: undefined })
  }

  function onInvalidate(event: CacheEvents<K>['invalidate']): void {
    const { action, keys, source } = event
    const tags = [...(request.options?.tags ?? []), ...loadedTags]
    if (!keys.includes(key!) && !spans(event, key!, tags)) return
    if (action === 'expire') {
      // Another tab's change that is heard of before this tab's delete has settled came before it.
      if (source === 'local' || !deleting) reload()
      return
    }
    if (source === 'local') {
      deleting++
      void cache.flush().then(() => deleting--)
    }
    onRemove()
    // It would fill the cache again after a logout.
    if (!reloading) return
    letGo()
    update({ loading: false })
  }

  function subscribe(listener: () => void): () => void {
    if (!watch) return () => {}
    notify = listener
    const stops = [
      watch.subscribe(onValue),
      cache.on('set', event => event.key === key && onSet()),
      cache.on('remove', event => event.key === key && onRemove(event.reason)),
      cache.on('reset', () => onRemove()),
      cache.on('load', event => event.key === key && !event.error && onLoad(event.tags)),
      cache.on('invalidate', onInvalidate),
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
