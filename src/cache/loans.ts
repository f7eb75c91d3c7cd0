import { MEMORY_ONLY, valueOf, type Item } from './item.js'
import type { Settings } from './settings.js'
import { copy, snapshot } from './values/copy.js'

/**
 * The values given to one run of an app's callback, which may edit them. Each is a copy. An object that cannot be
 * copied is made anew by `recode`, or else lent as it is, and put back as it was unless the run's result is kept.
 */
export class Loans {
  readonly #settings: Settings
  readonly #recode: (item: Item) => Promise<unknown>
  readonly #lent = new Map<Item, unknown>()
  /** The next edition of each value that was lent as it is. */
  readonly #editions = new Map<unknown, number>()
  readonly #undo: (() => void)[] = []

  constructor(settings: Settings, recode: (item: Item) => Promise<unknown>) {
    this.#settings = settings
    this.#recode = recode
  }

  /** The same value each time, or a promise of it. */
  lend(item: Item): unknown {
    if (this.#settings.clone) return valueOf(this.#settings, item)
    if (!this.#lent.has(item)) this.#lent.set(item, this.#copy(item))
    return this.#lent.get(item)
  }

  /** Marks an item that is written with the very object that was lent, so that watchers hear of it. */
  markEdited(written: Item): Item {
    written.edition = this.#editions.get(written.value) ?? 0
    return written
  }

  /** Takes back the run's edits. */
  undo(): void {
    for (const undo of this.#undo.splice(0).reverse()) undo()
  }

  #copy(item: Item): unknown {
    const { value, shared } = copy(item.value)
    if (!shared.size) return value
    const lendShared = (): unknown => {
      for (const object of shared) this.#undo.push(snapshot(object))
      if (value === item.value) this.#editions.set(value, item.edition + 1)
      return value
    }
    // A value that only memory holds may be one that `serialize` is not meant to see.
    const recodable = this.#settings.serialize && !item.unsaved && !(item.flags & MEMORY_ONLY)
    return recodable ? this.#recode(item).catch(lendShared) : lendShared()
  }
}
