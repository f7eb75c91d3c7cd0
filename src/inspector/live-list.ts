import type { EntryInfo, TabCache } from '../index.js'

const TICK = 250
/** After a listing, rest this many times as long as it took, so that a big busy cache leaves the page free. */
const REST = 10
const MAX_REST = 3000

interface ListViewer {
  /** Nothing is listed or drawn while this is false. */
  isVisible(): boolean
  /** Is given the entries, most recently used first, whenever they may have changed. */
  onList(entries: EntryInfo[]): void
  onTick(): void
  onError(error: unknown): void
}

/** Keeps a viewer supplied with a cache's entries. Returns a function that stops. */
export function followList(cache: TabCache, viewer: ListViewer): () => void {
  let timer: ReturnType<typeof setTimeout> | undefined
  let stopped = false
  let listing = false
  let restUntil = 0
  /** The counters at the last listing; `undefined` once an event has outdated it. */
  let listedAt: string | undefined

  const stops = (['set', 'remove', 'expire', 'reset', 'status'] as const).map(name =>
    cache.on(name, () => {
      listedAt = undefined
    }),
  )

  async function list(): Promise<void> {
    // A read moves an entry between tiers with no event, but it shows in the counters.
    const counters = JSON.stringify(cache.stats())
    const start = performance.now()
    if (listing || counters === listedAt || start < restUntil) return
    listedAt = counters
    listing = true
    const entries = await cache.list().finally(() => {
      listing = false
    })
    if (!stopped) viewer.onList(entries.reverse())
    const end = performance.now()
    restUntil = end + Math.min(MAX_REST, (end - start) * REST)
  }

  function tick(): void {
    const closed = cache.status.state === 'closed'
    if (!closed) timer = setTimeout(tick, TICK)
    if (!closed && !viewer.isVisible()) return
    viewer.onTick()
    if (closed) return
    list().catch(error => {
      if (!stopped) viewer.onError(error)
    })
  }

  tick()
  return () => {
    stopped = true
    clearTimeout(timer)
    for (const stop of stops) stop()
  }
}
