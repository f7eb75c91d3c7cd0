import { afterAll, type Invalidation } from '../disk/model.js'
import type { Key } from '../util/key.js'
import { isWide, type Scope } from '../util/scope.js'
import type { Item } from './item.js'

/** The memory-only values that pending writes lie over. They have no other copy, and a write may be taken back. */
export class Displaced {
  readonly #items = new Map<Key, Item>()

  add(item: Item): void {
    this.#items.set(item.key, item)
  }

  take(key: Key): Item | undefined {
    const item = this.#items.get(key)
    this.#items.delete(key)
    return item
  }

  /** Applies a change that has taken effect. A bare scope removes. */
  invalidate(change: Scope | Invalidation): void {
    if (!this.#items.size) return
    const invalidation: Invalidation = { action: 'delete', time: 0, ...change }
    for (const key of isWide(change) ? [...this.#items.keys()] : (change.keys ?? [])) {
      const item = this.take(key)
      const left = item && afterAll(item, [invalidation])
      if (left) this.add(left)
    }
  }
}
