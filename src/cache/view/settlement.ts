import { isMissing, isPinned, type Invalidation } from '../../disk/model.js'
import type { Receipt, Store } from '../../disk/store.js'
import { keysOf, type Key } from '../../util/key.js'
import type { Feed } from '../changes/feed.js'
import { settleItem, type Item } from '../values/item.js'
import { measure } from '../values/measure.js'
import { toInvalidation } from './arrears.js'
import type { Basis, Layer, Mutation } from './layer.js'
import type { MemoryTier } from './memory-tier.js'
import type { Layers, Outbox } from './outbox.js'

/** The most bytes of pinned values that wait for the disk to come back. */
const MAX_OWED_BYTES = 16 * 2 ** 20

interface Needs {
  memory: MemoryTier
  outbox: Outbox
  store: Store
  feed: Feed
  /** Tells other contexts of a change that they will not find in the journal. */
  tellOthers: (invalidation: Invalidation) => void
}

/** Whether the journal has the last word on a write. If not, what it was to remove is still owed. */
const isDecided = ({ state }: Receipt): boolean => state === 'committed' || state === 'refused'

/** Whether a value is one that the app must not lose, and so is owed to the disk if its write fails. */
export const isWorthOwing = (item: Item): boolean => isPinned(item) && !item.memoryOnly

/**
 * Moves a change that the disk has answered out of the outbox's queue, and applies it to memory. One that failed
 * stays in the outbox as owed: the removal of the older value always, and the new value too if it is pinned.
 */
export class Settlement {
  readonly #needs: Needs

  constructor(needs: Needs) {
    this.#needs = needs
  }

  /** Returns how many entries the invalidations reached. */
  settle(mutation: Mutation, layers: Layers, receipt: Receipt, basis: Basis | undefined): number {
    const { outbox, store, feed } = this.#needs
    // A later change to the same key may have been committed first, and taken a layer away.
    const open = layers.filter(layer => layer.state === 'queued')
    // A value that was made from a read cannot be committed later, when what was read may have changed.
    const owedValues = basis ? new Set<Layer>() : this.#valuesToOwe(open, receipt)
    const written = open.flatMap(layer => layer.item ?? [])
    const heldKeys: Key[] = []
    for (const layer of open) {
      const reached = this.#apply(layer, receipt, owedValues.has(layer))
      if (layer.action !== 'replace') for (const key of reached) heldKeys.push(key)
      if (isDecided(receipt)) outbox.remove(layer)
      else this.#owe(layer, receipt, owedValues.has(layer), basis)
    }
    if (receipt.state === 'untraced')
      feed.publish({ type: 'doubt', scope: { keys: keysOf(written) }, origin: 'call' })
    if (outbox.owed.size > 0 && !isDecided(receipt)) store.repay()
    return this.#report(mutation, written, heldKeys, receipt)
  }

  /** Applies a layer to the settled values under it. Returns the keys of those that it reached. */
  #apply(layer: Readonly<Layer>, { state }: Receipt, isValueOwed: boolean): Key[] {
    const { memory, outbox } = this.#needs
    const { key, item, turn } = layer
    const reached = outbox.fold(layer, state === 'committed')
    const held = key === undefined ? memory.within(layer.scope!) : [memory.peek(key)]
    // A later change may have settled first, by failing at once while this one waited.
    const isOvertaken = (older: Item | undefined): boolean => !!older && older.turn > turn
    // An untraced write may have landed, and others' commits after it, so its value is not kept.
    if (item && state !== 'untraced') {
      if (isOvertaken(held[0])) return reached
      // An owed value is served from the outbox, which never evicts it.
      if (isValueOwed) memory.forget(item.key)
      else memory.put(settleItem(item, turn, state === 'committed'))
      return reached
    }
    for (const older of held) {
      if (!older || isOvertaken(older)) continue
      if (!isMissing(older)) reached.push(older.key)
      memory.invalidate(older, layer)
    }
    return reached
  }

  #owe(layer: Layer, { state }: Receipt, withValue: boolean, basis: Basis | undefined): void {
    const { outbox, store, tellOthers } = this.#needs
    const { key, scope } = layer
    // A load outdates nothing that other contexts hold, or that was written after its loader was called.
    const time = basis?.kind === 'load' ? basis.askedAt : layer.time
    if (basis?.kind !== 'load') tellOthers(toInvalidation(layer))
    // A clear that a full disk took has left no journal that could lack it.
    if (!store.health.exists || (state === 'erased' && scope?.all)) return outbox.remove(layer)
    if (!withValue) outbox.dropItem(layer)
    // What was on disk when the change failed is older than it, whatever the clock says, unless it may have landed.
    const seen = key === undefined ? store.list() : [store.lastSeen(key)]
    const latest = seen.reduce((time, entry) => Math.max(time, entry?.mtime ?? time), -Infinity)
    outbox.owe(layer, time, state === 'untraced' ? -Infinity : latest)
  }

  /** The values to keep for the disk, if any is pinned. Those of one call are stored together or not at all. */
  #valuesToOwe(layers: Layers, { state, error }: Receipt): Set<Layer> {
    const { outbox, store } = this.#needs
    const none = new Set<Layer>()
    if (state !== 'failed') return none
    const { exists, outage } = store.health
    const values = layers.filter(({ item }) => item && !item.memoryOnly)
    if (!exists || !values.some(({ item }) => isWorthOwing(item!))) return none
    // Another try helps after an outage or a stray abort, but not on a full disk or one that stores no Blobs.
    const mayWorkLater =
      outage || (error!.code === 'storage' && !values.some(({ item }) => measure(item!.stored).fragile))
    const keys = new Set(values.map(layer => layer.key))
    const staying = [...outbox.owedItems].filter(layer => !keys.has(layer.key))
    const bytes = [...staying, ...values].reduce((sum, { item }) => sum + item!.size, 0)
    return mayWorkLater && bytes <= MAX_OWED_BYTES ? new Set(values) : none
  }

  #report({ invalidations }: Mutation, written: Item[], heldKeys: Key[], receipt: Receipt): number {
    const { feed } = this.#needs
    const source = 'local'
    // A mutation has one invalidation at most.
    const { action, all } = invalidations.at(0) ?? {}
    const keys = new Set(action && [...(receipt.reached.at(0) ?? []), ...heldKeys])
    if (action === 'expire') feed.publish({ type: 'expired', keys, source })
    if (action === 'delete') feed.publish({ type: 'removed', keys, reason: all ? 'clear' : 'delete', source })
    if (all) feed.publish({ type: 'reset', source })
    if (written.length > 0)
      feed.publish({ type: 'stored', entries: written.filter(item => !isMissing(item)), source })
    return keys.size
  }
}
