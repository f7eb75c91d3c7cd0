import { isMissing, type Invalidation } from '../../disk/model.js'
import { BoundedMap } from '../../memory/bounded-map.js'
import type { Key } from '../../util/key.js'
import { spans, type Scope } from '../../util/scope.js'
import { TagIndex } from '../../util/tag-index.js'
import { withDefaults, type Settings } from '../settings.js'
import type { TierStats } from '../types/events.js'
import type { Limits } from '../types/options.js'
import { expireItem, type Item } from '../values/item.js'

const DEFAULT_LIMITS = { maxEntries: 1000, maxBytes: 32 * 2 ** 20 }

export interface MemoryEvents {
  evicted: () => void
  /** The app's own eviction policy threw. */
  policyFailed: (cause: unknown) => void
}

/** The settled values that this context holds: copies of what is on disk, and values that it alone has. */
export class MemoryTier {
  readonly #items: BoundedMap<Key, Item>
  readonly #tags = new TagIndex<Key>()
  readonly #events: MemoryEvents
  #closed = false

  constructor(options: Settings['memory'], events: MemoryEvents) {
    const { maxEntries, maxBytes, policy } = withDefaults(DEFAULT_LIMITS, options)
    this.#events = events
    this.#items = new BoundedMap<Key, Item>(
      { maxEntries, maxSize: maxBytes, sizeOf: item => item.size, policy },
      (key, item) => {
        this.#tags.delete(key, item.tags)
        events.evicted()
      },
    )
  }

  get usage(): Pick<TierStats, 'entries' | 'bytes' | 'maxEntries' | 'maxBytes'> {
    const { size, totalSize, maxEntries, maxSize } = this.#items
    return { entries: size, bytes: totalSize, maxEntries, maxBytes: maxSize }
  }

  /** Counts as a use. */
  get(key: Key): Item | undefined {
    return this.#items.get(key)
  }

  peek(key: Key): Item | undefined {
    return this.#items.peek(key)
  }

  /** Holds an item, if it fits and says anything: a missing resource with no lifetime does not. */
  put(item: Item): void {
    const { key } = item
    const saysNothing = isMissing(item) && item.expires <= item.mtime
    if (saysNothing || item.size > this.#items.maxSize || this.#closed) return this.forget(key)
    const older = this.#items.peek(key)
    this.#guarded(() => this.#items.set(key, item))
    const held = this.#items.peek(key)
    if (older) this.#tags.delete(key, older.tags)
    if (held) this.#tags.add(key, held.tags)
    // A policy that threw has left the older value, which is no longer current.
    if (held !== item) this.forget(key)
  }

  forget(key: Key): void {
    const item = this.#items.peek(key)
    if (!item) return
    this.#tags.delete(key, item.tags)
    this.#guarded(() => this.#items.delete(key))
  }

  /** Applies an invalidation to one item that is held. It is no use of it. */
  invalidate(item: Item, { action, time }: Pick<Invalidation, 'action' | 'time'>): void {
    if (action === 'expire') expireItem(item, time)
    else this.forget(item.key)
  }

  /** The items that a scope reaches. Those of a whole tier come least recently used first. */
  within(scope: Scope): Item[] {
    const { keys = [], tags = [], prefixes = [], all } = scope
    const scanned = all || prefixes.length > 0 ? [...this.#items.keys()] : []
    const reached = new Set([
      ...scanned.filter(key => spans(scope, key, [])),
      ...keys,
      ...this.#tags.under(tags),
    ])
    return [...reached].flatMap(key => this.#items.peek(key) ?? [])
  }

  resize({ maxEntries, maxBytes }: Limits = {}): void {
    if (maxEntries !== undefined) this.#items.maxEntries = maxEntries
    if (maxBytes !== undefined) this.#items.maxSize = maxBytes
  }

  close(): void {
    this.#closed = true
    for (const key of [...this.#items.keys()]) this.forget(key)
  }

  /** The policy may throw in the middle of a commit that has others to settle. */
  #guarded(step: () => unknown): void {
    try {
      step()
    } catch (cause) {
      this.#events.policyFailed(cause)
    }
  }
}
