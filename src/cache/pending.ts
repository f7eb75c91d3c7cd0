import { afterAll, type Invalidation } from '../disk/model.js'
import type { Key } from '../util/key.js'
import { isWide } from '../util/scope.js'
import type { Item } from './item.js'

/** What one call changes. Its invalidations apply before its items. */
export interface Change {
  items: readonly Item[]
  invalidations: readonly Invalidation[]
}

/** The last pending change to a key, and what it leaves there. */
interface Slot {
  change: Change
  item: Item | null
}

const NONE: readonly Invalidation[] = []

/** This context's changes that the disk has not settled, laid over it so that reads see them at once. */
export class Pending {
  readonly #changes = new Set<Change>()
  readonly #slots = new Map<Key, Slot>()
  /** The invalidations whose effect depends on what the disk holds. */
  readonly #filters = new Set<Invalidation>()
  #outdated = false

  /** `null` if the key is being removed, `undefined` if nothing pending decides it. */
  get(key: Key): Item | null | undefined {
    return this.#current().get(key)?.item
  }

  *items(): Generator<Item> {
    for (const { item } of this.#current().values()) if (item) yield item
  }

  /** What to apply to an entry that is read from disk. */
  filters(): readonly Invalidation[] {
    return this.#filters.size ? [...this.#filters] : NONE
  }

  add(change: Change): void {
    const slots = this.#current()
    this.#changes.add(change)
    for (const invalidation of change.invalidations) {
      const wide = isWide(invalidation)
      if (wide || invalidation.action === 'expire') {
        this.#filters.add(invalidation)
        for (const key of wide ? slots.keys() : invalidation.keys!) {
          const slot = slots.get(key)
          if (!slot?.item) continue
          const left = afterAll(slot.item, [invalidation])
          // In place, so that it stays the item that memory holds.
          slot.item = left ? Object.assign(slot.item, left) : null
        }
      } else for (const key of invalidation.keys!) slots.set(key, { change, item: null })
    }
    for (const item of change.items) slots.set(item.key, { change, item })
  }

  /** Lets go of a change that has had its effect. */
  settle(change: Change): void {
    const slots = this.#current()
    const release = (key: Key): void => {
      if (slots.get(key)?.change === change) slots.delete(key)
    }
    this.#changes.delete(change)
    for (const { key } of change.items) release(key)
    for (const invalidation of change.invalidations) {
      this.#filters.delete(invalidation)
      invalidation.keys?.forEach(release)
    }
  }

  /** Takes back a change, which uncovers the ones before it. */
  withdraw(change: Change): void {
    this.#changes.delete(change)
    this.#outdated = true
  }

  #current(): Map<Key, Slot> {
    if (this.#outdated) {
      this.#outdated = false
      this.#slots.clear()
      for (const change of this.#changes) this.add(change)
    }
    return this.#slots
  }
}
