import type { Invalidation, Meta } from '../../disk/model.js'
import type { Arrears, Receipt, Repayment, Write } from '../../disk/store.js'
import type { CacheError } from '../../errors.js'
import type { Key } from '../../util/key.js'
import type { Feed } from '../changes/feed.js'
import { settleItem } from '../values/item.js'
import { clones } from '../values/kinds.js'
import { measure } from '../values/measure.js'
import { isNewer, type Layer } from './layer.js'
import type { MemoryTier } from './memory-tier.js'
import type { Outbox } from './outbox.js'

interface Needs {
  outbox: Outbox
  memory: MemoryTier
  feed: Feed
  now: () => number
}

/** Turns what the outbox owes into the head of a commit, and lets go of it once that has landed. */
export class OutboxArrears implements Arrears {
  readonly #needs: Needs

  constructor(needs: Needs) {
    this.#needs = needs
  }

  get isOwing(): boolean {
    return this.#needs.outbox.owed.size > 0
  }

  plan(current: (key: Key) => Meta | undefined, isJournalWhole: boolean): Repayment {
    const { outbox, now } = this.#needs
    if (!isJournalWhole) for (const layer of [...outbox.owedItems]) this.#giveUp(layer)
    revealOwed(this.#needs)
    const removals: Readonly<Layer>[] = []
    const byTurn = new Map<number, Readonly<Layer>[]>()
    for (const layer of [...outbox.owed]) {
      if (!layer.item) {
        if (this.#isStillDue(layer, current)) removals.push(layer)
      } else if (layer.turn < outbox.firstQueuedTurn) {
        // An earlier change that is still queued would land on top of it, so then it waits.
        if (!byTurn.has(layer.turn)) byTurn.set(layer.turn, [])
        byTurn.get(layer.turn)!.push(layer)
      }
    }
    return {
      removals: removals.map(layer => ({
        invalidation: toInvalidation(layer),
        spares: entry => isNewer(entry, layer, now()),
      })),
      writes: [...byTurn.values()].map(layers => this.#toWrite(layers)),
      paid: () => removals.forEach(layer => outbox.remove(layer)),
    }
  }

  shed({ code }: CacheError): boolean {
    const { outbox } = this.#needs
    const mayBeCause = (stored: unknown): boolean =>
      code === 'quota' || (code === 'invalid-value' ? !clones(stored) : measure(stored).fragile)
    const owed = [...outbox.owedItems]
    // The values of one call go together.
    const turns = new Set(owed.filter(layer => mayBeCause(layer.item!.stored)).map(layer => layer.turn))
    for (const layer of owed) if (turns.has(layer.turn)) this.#giveUp(layer)
    return turns.size > 0
  }

  /** Lets go of a removal that has nothing left to remove. */
  #isStillDue(layer: Readonly<Layer>, current: (key: Key) => Meta | undefined): boolean {
    const { outbox, memory, feed, now } = this.#needs
    const { key } = layer
    if (key === undefined) return true
    const entry = current(key)
    const superseded = entry && isNewer(entry, layer, now())
    if (superseded) {
      memory.forget(key)
      feed.publish({ type: 'doubt', scope: { keys: [key] }, origin: 'remote' })
    }
    // On a full disk, a row that lists every failed write would never fit.
    const isDue = !superseded && (!!entry || layer.action !== 'replace')
    if (!isDue) outbox.remove(layer)
    return isDue
  }

  #toWrite(layers: Readonly<Layer>[]): Write {
    const { outbox, memory } = this.#needs
    const done = ({ error }: Receipt): void => {
      for (const layer of layers) {
        // A later change may have settled while the commit was on its way.
        if (layer.state === 'gone' || !layer.item) continue
        memory.put(settleItem(layer.item, layer.turn, !error))
        outbox.remove(layer)
      }
    }
    return { puts: layers.map(layer => layer.item!), invalidations: [], turn: layers[0].turn, done }
  }

  /** The value is left to memory, like any other that could not be stored. */
  #giveUp(layer: Readonly<Layer>): void {
    const { outbox, memory } = this.#needs
    if (layer.shown) memory.put(settleItem(layer.item!, layer.turn, false))
    outbox.dropItem(layer)
  }
}

/** The journal has nothing against the owed values, so whoever was told that their keys were empty must look again. */
export function revealOwed({ outbox, feed }: Pick<Needs, 'outbox' | 'feed'>): void {
  const hidden = [...outbox.owedItems].filter(layer => !layer.shown)
  if (hidden.length === 0) return
  outbox.setShown(hidden, true)
  feed.publish({ type: 'doubt', scope: { keys: hidden.map(layer => layer.key!) }, origin: 'commit' })
}

export function toInvalidation({ key, scope, action, time }: Readonly<Layer>): Invalidation {
  return key === undefined ? { ...scope, action, time } : { keys: [key], action, time }
}
