import type { Key } from '../../util/key.js'
import type { Settings } from '../settings.js'
import type { Codec } from './codec.js'
import { copy, snapshot } from './copy.js'
import { setEdition, valueOf, type Item } from './item.js'

/**
 * The values given to one run of an app's callback, which may edit them. Each is a copy. An object that cannot be
 * copied is made anew by the codec, or else lent as it is, and put back as it was unless the run writes its key.
 */
export class Loans {
  readonly #settings: Settings
  readonly #codec: Codec
  readonly #beforeSharing?: (key: Key) => Promise<void>
  readonly #lent = new Map<Item, unknown>()
  /** The next edition of each value that was lent as it is. */
  readonly #editions = new Map<unknown, number>()
  readonly #undo: [Key, () => void][] = []

  /** `beforeSharing` is awaited before a value is lent as it is. */
  constructor(settings: Settings, codec: Codec, beforeSharing?: (key: Key) => Promise<void>) {
    this.#settings = settings
    this.#codec = codec
    this.#beforeSharing = beforeSharing
  }

  /** The same value each time, or a promise of it. */
  lend(item: Item): unknown {
    if (this.#settings.clone) return valueOf(this.#settings, item)
    if (!this.#lent.has(item)) this.#lent.set(item, this.#copy(item))
    return this.#lent.get(item)
  }

  /** Marks an item that is written with the very object that was lent, so that watchers hear of it. */
  markEdited(written: Item): Item {
    return setEdition(written, this.#editions.get(written.value) ?? 0)
  }

  /** Takes back the run's edits, but for those to the keys that it has written. */
  undo(written: readonly Key[] = []): void {
    for (const [key, undo] of this.#undo.splice(0).reverse()) if (!written.includes(key)) undo()
  }

  #copy(item: Item): unknown {
    const { value, shared } = copy(item.value)
    if (shared.size === 0) return value
    const lendShared = async (): Promise<unknown> => {
      await this.#beforeSharing?.(item.key)
      for (const object of shared) this.#undo.push([item.key, snapshot(object)])
      if (value === item.value) this.#editions.set(value, item.edition + 1)
      return value
    }
    // A value that only memory holds may be one that `serialize` is not meant to see.
    const isRecodable = this.#settings.serialize && !item.memoryOnly && (item.saved || item.turn === 0)
    return isRecodable ? this.#codec.recode(item).catch(lendShared) : lendShared()
  }
}
