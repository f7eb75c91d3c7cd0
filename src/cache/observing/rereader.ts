import { soon } from '../../util/async.js'
import type { Key } from '../../util/key.js'
import { Timer } from '../../util/timer.js'
import type { Change } from '../changes/change.js'
import type { Parts } from '../parts.js'
import type { Item } from '../values/item.js'
import type { Found } from '../view/view.js'

export type RereaderNeeds = Pick<Parts, 'status' | 'store' | 'view'>

export interface Readings {
  /** The key has these tags. It is said ahead of the item, which may take time to decode. */
  tagged: (tags: readonly string[]) => void
  /** What the key holds. It is never outdated by a change that the rereader has been told of. */
  read: (found: Found) => void
}

const RETRY = 1000

/** Reads one key again after changes to it. Changes that come together cost one read. */
export class Rereader {
  readonly #needs: RereaderNeeds
  readonly #key: Key
  readonly #readings: Readings
  readonly #retry = new Timer()
  #running?: Promise<void>
  #isDue = false
  #isStopped = false
  /** Whether the last read found no value, perhaps only because it could not be read or decoded. */
  #wasBlank = false
  /** Whether any read has decoded the key's value since the last one here began. */
  #wasDecoded = false
  /** What this context has just committed, which spares a read of the disk if memory had no room for it. */
  #committed?: Item

  constructor(needs: RereaderNeeds, key: Key, readings: Readings) {
    this.#needs = needs
    this.#key = key
    this.#readings = readings
  }

  /** Resolves once the read that is due, if any, has been handed over. */
  get settled(): Promise<void> | undefined {
    return this.#running
  }

  /** Reads again, unless the change cannot have altered the value. */
  after(change: Change): void {
    if (change.type === 'decoding') {
      this.#wasDecoded = true
      if (!this.#wasBlank) return
    }
    const item = change.type === 'write' && change.origin === 'commit' ? change.item : undefined
    // A later call may lie over it already, and will have left the outbox by the time of the read.
    this.#committed = item && this.#needs.view.heldAfter(item) === item ? item : undefined
    if (change.type !== 'invalidation' || change.action !== 'expire') this.again()
  }

  again(): void {
    this.#isDue = true
    this.#running ??= new Promise(resolve => soon(() => this.#read().then(resolve)))
  }

  stop(): void {
    this.#isStopped = true
    this.#retry.cancel()
  }

  async #read(): Promise<void> {
    const { status, store, view } = this.#needs
    const looked = (tags: readonly string[]): void => {
      this.#isDue = false
      this.#readings.tagged(tags)
    }
    while (this.#isDue && !this.#isStopped && !status.isClosing) {
      this.#retry.cancel()
      this.#wasBlank = false
      this.#wasDecoded = false
      const held = this.#committed ? view.heldAfter(this.#committed) : view.held(this.#key, 'peek')
      this.#committed = undefined
      if (held !== undefined) looked(held?.tags ?? [])
      const found: Found =
        held === undefined ? await view.look(this.#key, looked) : { item: held ?? undefined, tier: 'memory' }
      if (!found.item && this.#wasDecoded) this.#isDue = true
      if (this.#isDue || this.#isStopped) continue
      this.#wasBlank = !found.item
      // After an outage, the recovery is a change of its own.
      if (found.error && !store.health.outage) this.#retry.set(RETRY, () => this.again())
      this.#readings.read(found)
    }
    this.#running = undefined
  }
}
