import { whenShown } from '../../util/prerendering.js'

export const WIPED = 'the cache was cleared'

/**
 * Remembers each `clear` and `deleteByScope`. The tiered cache's own removals reach the loads that have begun, but a
 * request may begin its load long after it began itself: behind a lookup, a failed load or a prefetch queue.
 */
export class Wipes {
  #count = 0
  #remote = 0
  #last = new Map<string, number>()
  /** The tiered cache has no event for the removal of a tag that no entry has yet, so scopes have a channel. */
  #channelName: string
  #channel?: BroadcastChannel
  #listeners = 0

  constructor(name: string) {
    this.#channelName = `tabcache-wipes:${name}`
  }

  /** Goes up with each wipe in this context, and each `deleteByScope` heard from another. */
  get count(): number {
    return this.#count
  }

  /** Goes up as this context learns of each clear in another, which may have come before any given request. */
  get remote(): number {
    return this.#remote
  }

  addRemote(): void {
    this.#remote++
  }

  /** Notes a wipe of a scope, here and in the contexts that are listening. */
  addScope(tag: string): void {
    this.add(tag)
    // The browser would hold a prerendered page's post too, but drop it when the channel is closed.
    whenShown(() => {
      const channel = this.#channel ?? this.#connect()
      channel?.postMessage(tag)
      if (!this.#channel) channel?.close()
    })
  }

  /** Listens to other contexts only during `work`, since a message throws a page out of the back/forward cache. */
  async listenDuring(work: () => Promise<void>): Promise<void> {
    this.#listeners++
    if (this.#listeners === 1) {
      this.#channel = this.#connect()
      this.#channel?.addEventListener('message', ({ data }) => {
        if (typeof data === 'string') this.add(data)
      })
    }
    try {
      await work()
    } finally {
      this.#listeners--
      if (this.#listeners === 0) {
        this.#channel?.close()
        this.#channel = undefined
      }
    }
  }

  /** Notes a wipe of the entries with `tag`, or of all. */
  add(tag = ''): void {
    if (!tag) this.#last.clear()
    this.#count++
    this.#last.set(tag, this.#count)
  }

  /** Whether an entry with these tags would have been wiped since `count` was read. */
  since(count: number, tags: readonly string[]): boolean {
    return count < this.count && ['', ...tags].some(tag => (this.#last.get(tag) ?? 0) > count)
  }

  #connect(): BroadcastChannel | undefined {
    try {
      // On a server, caches of one name belong to different requests.
      return globalThis.location || globalThis.indexedDB ? new BroadcastChannel(this.#channelName) : undefined
    } catch {
      // Missing, or refused in this context.
      return undefined
    }
  }
}
