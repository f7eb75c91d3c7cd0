import type { Invalidation, Meta } from '../../disk/model.js'
import type { Key } from '../../util/key.js'
import { EVERYTHING, isWide, spans, type Scope } from '../../util/scope.js'
import { expireItem, type Item } from '../values/item.js'
import { isNewer, reaches, under, type Layer, type Mutation } from './layer.js'

/** Past these, a long outage is remembered as "everything on disk is outdated", to keep memory bounded. */
const MAX_OWED_KEYS = 250_000
const MAX_OWED_WIDE = 1000
const NONE: readonly Layer[] = []

export type Layers = readonly Readonly<Layer>[]

/**
 * This context's changes that the disk does not have, as layers in call order. A layer is queued until the disk has
 * answered, and then it is settled: removed, or kept as owed if it failed. Taking a change back is removing it.
 *
 * Queued layers lie over memory and the disk. An owed removal has had its effect on memory, so it lies over the disk
 * alone. An owed value is served from here.
 */
export class Outbox {
  readonly #byKey = new Map<Key, Set<Layer>>()
  readonly #wide = new Set<Layer>()
  readonly #queued = new Set<Layer>()
  readonly #owed = new Set<Layer>()
  /** The owed layers that still have their item. */
  readonly #owedItems = new Set<Layer>()
  readonly #now: () => number
  #turn = 0

  constructor(now: () => number) {
    this.#now = now
  }

  get isEmpty(): boolean {
    return this.#queued.size === 0 && this.#owed.size === 0
  }

  /** The turn of the latest change. */
  get turn(): number {
    return this.#turn
  }

  /** The turn of the earliest change that is still queued. */
  get firstQueuedTurn(): number {
    const [first] = this.#queued
    return first?.turn ?? Infinity
  }

  get owed(): ReadonlySet<Readonly<Layer>> {
    return this.#owed
  }

  get owedItems(): ReadonlySet<Readonly<Layer>> {
    return this.#owedItems
  }

  /** The keys that have changes of their own. */
  keys(): Iterable<Key> {
    return this.#byKey.keys()
  }

  /** Whether any change, shown or not, is queued that would reach this entry. */
  isChanging({ key, tags }: Meta): boolean {
    return this.#anyOver(key, layer => layer.state === 'queued' && reaches(layer, key, tags))
  }

  /** Whether a deletion is queued that would reach a key with these tags. */
  isDeleting(key: Key, tags: readonly string[]): boolean {
    const deletes = (layer: Layer): boolean =>
      layer.state === 'queued' && layer.shown && layer.action === 'delete'
    return this.#anyOver(key, layer => deletes(layer) && reaches(layer, key, tags))
  }

  /** Whether a key has an owed value that reads do not see. */
  hidesOwed(key: Key): boolean {
    return this.#anyOver(key, layer => this.#owedItems.has(layer) && !layer.shown)
  }

  /** Whether a key has a value that another context's commit would call off. */
  mayYield(key: Key): boolean {
    const shown = this.#layersOf(key).filter(layer => layer.shown)
    return !!shown.at(-1)?.yields
  }

  /**
   * A key's item once the changes up to turn `until` are laid over its settled one: `null` if they remove it, and
   * `undefined` if only the disk can tell.
   */
  over(key: Key, settled: Item | undefined, until = Infinity): Item | null | undefined {
    let item: Item | null | undefined = settled
    let isOwn = false
    for (const layer of this.#layersOver(key)) {
      if (layer.turn > until) break
      if (!layer.shown || (settled && settled.turn >= layer.turn)) continue
      if (layer.item) {
        item = layer.item
        isOwn = true
      } else if (layer.state === 'owed') {
        continue
      } else if (layer.action !== 'expire' && reaches(layer, key, [])) {
        item = null
      } else if (item && reaches(layer, key, item.tags)) {
        // The disk may have a later entry than memory does, with other tags.
        item = under(item, layer) ?? (isOwn ? null : undefined)
      }
    }
    return item
  }

  /** What is left of an entry from the disk under the owed changes, and the queued ones up to turn `until`. */
  overDisk(entry: Meta, until = Infinity): Meta | undefined {
    let left: Meta | undefined = entry
    for (const layer of this.#layersOver(entry.key)) {
      const applies =
        layer.state === 'owed' ? !isNewer(entry, layer, this.#now()) : layer.shown && layer.turn <= until
      if (left && applies && reaches(layer, entry.key, entry.tags)) left = under(left, layer)
    }
    return left
  }

  /**
   * @param shown Whether reads see it before it is committed.
   * @param yields Whether another context's commit to its keys would call it off.
   */
  add({ items, invalidations }: Mutation, shown: boolean, yields = false): Layers {
    this.#turn++
    const layers: Layer[] = []
    const push = (
      key: Key | undefined,
      scope: Scope | undefined,
      change: Invalidation,
      item?: Item,
    ): void => {
      const { action, time } = change
      const layer: Layer = {
        turn: this.#turn,
        key,
        scope,
        action,
        time,
        item,
        state: 'queued',
        shown,
        yields,
        uptime: 0,
      }
      layers.push(layer)
      this.#queued.add(layer)
      this.#index(layer)
    }
    for (const invalidation of invalidations) {
      if (isWide(invalidation)) push(undefined, invalidation, invalidation)
      else for (const key of invalidation.keys!) push(key, undefined, invalidation)
    }
    for (const item of items) push(item.key, undefined, { action: 'replace', time: item.mtime }, item)
    return layers
  }

  setShown(layers: Iterable<Layer>, shown: boolean): void {
    for (const layer of layers) layer.shown = shown
  }

  /** Leaves a write as the mere removal of what it was to replace. */
  dropItem(layer: Layer): void {
    layer.item = undefined
    this.#owedItems.delete(layer)
  }

  remove(layer: Layer): void {
    if (layer.state === 'gone') return
    layer.state = 'gone'
    this.#queued.delete(layer)
    this.#owed.delete(layer)
    this.#owedItems.delete(layer)
    if (layer.key === undefined) {
      this.#wide.delete(layer)
      return
    }
    const layers = this.#byKey.get(layer.key)!
    layers.delete(layer)
    if (layers.size === 0) this.#byKey.delete(layer.key)
  }

  /**
   * Applies a layer that has settled to the values of earlier ones, which are owed or still wait for the disk. If it
   * is on disk, an earlier change to its key has nothing left to do. Returns the keys of the values it reached.
   */
  fold(settled: Layer, isOnDisk: boolean): Key[] {
    const reached: Key[] = []
    for (const layer of this.#earlierThan(settled)) {
      const { item } = layer
      if (item && reaches(settled, item.key, item.tags)) {
        reached.push(item.key)
        this.applyTo(layer, settled)
      }
      if (isOnDisk && settled.key !== undefined && settled.action !== 'expire') this.remove(layer)
    }
    return reached
  }

  /** Applies a later change to a layer's item: an expiry marks it stale in place, and anything else drops it. */
  applyTo(layer: Layer, change: Pick<Layer, 'action' | 'time'>): void {
    if (change.action === 'expire') expireItem(layer.item!, change.time)
    else this.dropItem(layer)
  }

  /** The owed layers, up to turn `until`, whose items a scope reaches. */
  owedItemsWithin(scope: Scope, until = Infinity): Layers {
    if (this.#owedItems.size === 0) return NONE
    const keys = new Set(scope.keys)
    return [...this.#owedItems].filter(
      ({ item, turn }) => turn <= until && (keys.has(item!.key) || spans(scope, item!.key, item!.tags)),
    )
  }

  /** Keeps a layer that the disk did not take. It outdates the entries written up to `time`, or to `seenUpTo`. */
  owe(layer: Layer, time: number, seenUpTo: number): void {
    // The same moment by a clock that cannot be set, in case the other one is.
    layer.uptime = performance.now() - (this.#now() - time)
    layer.time = Math.max(time, seenUpTo)
    layer.state = 'owed'
    layer.shown = true
    layer.yields = true
    this.#queued.delete(layer)
    this.#owed.add(layer)
    if (layer.item) this.#owedItems.add(layer)
    if (layer.key !== undefined) this.#mergeOwed(layer)
    if (this.#owed.size > MAX_OWED_KEYS || this.#wide.size > MAX_OWED_WIDE) this.#oweEverything(layer)
  }

  /**
   * One owed layer of each action does for a key, so a key that fails again and again takes no more room. Actions are
   * kept apart because a deletion or an expiry holds even if a later value is called off.
   */
  #mergeOwed({ key, action }: Layer): void {
    const alike = this.#layersOf(key!).filter(layer => layer.state === 'owed' && layer.action === action)
    const kept = alike.find(layer => layer.item) ?? alike.at(-1)!
    for (const layer of alike) {
      if (layer === kept) continue
      kept.time = Math.max(kept.time, layer.time)
      kept.uptime = Math.max(kept.uptime, layer.uptime)
      this.remove(layer)
    }
  }

  #oweEverything({ turn, uptime }: Layer): void {
    const removals = [...this.#owed].filter(layer => !layer.item)
    const wide = removals.filter(layer => layer.scope)
    if (removals.length <= MAX_OWED_KEYS && wide.length <= MAX_OWED_WIDE) return
    const time = removals.reduce((latest, layer) => Math.max(latest, layer.time), -Infinity)
    for (const layer of removals) this.remove(layer)
    const scope = EVERYTHING
    const all: Layer = {
      turn,
      key: undefined,
      scope,
      action: 'delete',
      time,
      item: undefined,
      state: 'owed',
      shown: true,
      yields: true,
      uptime,
    }
    this.#owed.add(all)
    this.#index(all)
  }

  #index(layer: Layer): void {
    if (layer.key === undefined) this.#wide.add(layer)
    else this.#byKey.set(layer.key, (this.#byKey.get(layer.key) ?? new Set<Layer>()).add(layer))
  }

  #layersOf(key: Key): Layer[] {
    return [...(this.#byKey.get(key) ?? NONE)]
  }

  #anyOver(key: Key, test: (layer: Layer) => boolean): boolean {
    for (const layer of this.#layersOver(key)) if (test(layer)) return true
    return false
  }

  /** The layers that may reach a key, in call order. */
  #layersOver(key: Key): Iterable<Layer> {
    const own = this.#byKey.get(key)
    if (!own) return this.#wide
    return this.#wide.size === 0 ? own : [...this.#wide, ...own].sort((a, b) => a.turn - b.turn)
  }

  /** The layers before this one that it may reach. Changes nearly always settle in order, so these are few. */
  #earlierThan({ key, turn }: Layer): Layer[] {
    const earlier = key === undefined ? [...this.#owedItems].filter(layer => layer.turn < turn) : []
    for (const layer of key === undefined ? this.#queued : (this.#byKey.get(key) ?? NONE)) {
      if (layer.turn >= turn) break
      earlier.push(layer)
    }
    return earlier
  }
}
