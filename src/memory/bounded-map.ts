import type { EvictionPolicy } from './policies/eviction-policy.js'
import { makePolicy, type MemoryPolicy } from './policy.js'
import { linkBefore, makeNewest, NEXT, PREV, ROOT, unlink, VALUE, type Links } from './slot-order.js'

export interface BoundedMapOptions<K, V> {
  maxEntries?: number
  maxSize?: number
  sizeOf?: (value: V, key: K) => number
  policy?: MemoryPolicy<K>
  choose?: (count: number) => number
  canEvict?: (value: V, key: K) => boolean
  onVeto?: 'skip' | 'overflow'
  trimFactor?: number
}

type EvictionListener<K, V> = (key: K, value: V) => void

/** How many of `count` entries a fraction stands for: at least one, unless it is 0. */
export function share(count: number, fraction: number): number {
  return fraction === 0 ? 0 : Math.max(1, Math.floor(count * fraction))
}

/**
 * A map that evicts by a policy to stay within its limits. The caller checks the limits and that a value fits,
 * and does not change the map from `onEvict`.
 */
export class BoundedMap<K, V> {
  #slots = new Map<K, number>()
  #links!: Links
  /** Each slot's key and value. `ROOT` has `undefined` for both. */
  #pairs!: unknown[]
  /** Indexed by half the slot. */
  #sizes!: number[]
  /** Slots that have been used, and are free again. */
  #free!: number[]
  #totalSize!: number
  #maxEntries: number
  #maxSize: number
  #trimFactor!: number
  #options: BoundedMapOptions<K, V>
  #onEvict: EvictionListener<K, V> | undefined
  /** Absent for the policies that the order of the slots serves. */
  #policy: EvictionPolicy<K> | undefined
  #reorders: boolean
  /** Whether every size is 1, and room for an entry is made by evicting just the eldest. */
  #simple: boolean

  constructor(options: BoundedMapOptions<K, V>, onEvict?: EvictionListener<K, V>) {
    const { policy = 'lru' } = options
    this.#policy = makePolicy(policy, options.choose)
    this.#reorders = policy !== 'fifo'
    this.#simple = (policy === 'lru' || policy === 'fifo') && !options.sizeOf && !options.canEvict
    this.#maxEntries = options.maxEntries ?? Infinity
    this.#maxSize = options.maxSize ?? Infinity
    this.trimFactor = options.trimFactor ?? 0
    this.#options = options
    this.#onEvict = onEvict
    this.#reset()
  }

  get size(): number {
    return this.#slots.size
  }

  get totalSize(): number {
    return this.#totalSize
  }

  get maxEntries(): number {
    return this.#maxEntries
  }

  set maxEntries(limit: number) {
    this.#maxEntries = limit
    this.evict(0)
  }

  get maxSize(): number {
    return this.#maxSize
  }

  set maxSize(limit: number) {
    this.#maxSize = limit
    this.evict(0)
  }

  get trimFactor(): number {
    return this.#trimFactor
  }

  set trimFactor(fraction: number) {
    this.#trimFactor = fraction
    if (fraction > 0) this.#simple = false
  }

  /** Replaces the listener that the constructor was given. */
  onEvict(listener: EvictionListener<K, V>): void {
    this.#onEvict = listener
  }

  get(key: K): V | undefined {
    const slot = this.#slots.get(key)
    if (slot === undefined) return
    // `get` and `set` compare with `true`, which the memory-speed benchmark finds faster than a test for truth.
    if (this.#reorders === true) makeNewest(this.#links, slot)
    this.#policy?.use?.(key)
    return this.#pairs[slot + VALUE] as V
  }

  peek(key: K): V | undefined {
    const slot = this.#slots.get(key) ?? ROOT
    return this.#pairs[slot + VALUE] as V
  }

  has(key: K): boolean {
    return this.#slots.has(key)
  }

  /** The size that a key which is present counts for. */
  sizeAt(key: K): number {
    return this.#sizes[this.#slots.get(key)! / 2]
  }

  /** `size` replaces what `sizeOf` would say. */
  set(key: K, value: V, size?: number): void {
    const slots = this.#slots
    const pairs = this.#pairs
    let slot = slots.get(key)
    const simple = this.#simple === true && size === undefined
    if (simple && slot !== undefined) {
      pairs[slot + VALUE] = value
      if (this.#reorders === true) makeNewest(this.#links, slot)
    } else if (simple && slots.size === this.#maxEntries) {
      // The new entry takes over the eldest's slot, and the totals stay as they are.
      slot = this.#links[ROOT + NEXT]
      const oldKey = pairs[slot] as K
      const oldValue = pairs[slot + VALUE] as V
      pairs[slot] = key
      pairs[slot + VALUE] = value
      makeNewest(this.#links, slot)
      slots.delete(oldKey)
      slots.set(key, slot)
      this.#onEvict?.(oldKey, oldValue)
    } else {
      this.#put(key, value, size, slot)
    }
  }

  delete(key: K, evicted = false): void {
    const slot = this.#slots.get(key)
    if (slot === undefined) return
    const value = this.#pairs[slot + VALUE] as V
    this.#slots.delete(key)
    this.#totalSize -= this.#sizes[slot / 2]
    this.#pairs[slot] = undefined
    this.#pairs[slot + VALUE] = undefined
    unlink(this.#links, slot)
    this.#free.push(slot)
    if (this.size === 0) this.#reset()
    if (evicted) this.#onEvict?.(key, value)
    this.#policy?.remove(key, evicted)
  }

  /** Eldest first, or newest first. The map must not change meanwhile. */
  *keys(reverse?: boolean): Generator<K> {
    const onward = reverse ? PREV : NEXT
    for (let slot = this.#links[ROOT + onward]; slot !== ROOT; slot = this.#links[slot + onward]) {
      yield this.#pairs[slot] as K
    }
  }

  /** Makes a key that is present the newest, or the eldest, without telling the policy. */
  reorder(key: K, eldest?: boolean): void {
    const slot = this.#slots.get(key)!
    unlink(this.#links, slot)
    linkBefore(this.#links, slot, eldest ? this.#links[ROOT + NEXT] : ROOT)
  }

  /**
   * The keys to evict: `count` of them, and as many more as leave room for `entries` of `size` in all, never the
   * one in slot `spare`. Vetoes may leave it short.
   */
  victims(count: number, entries = 0, size = 0, spare?: number): K[] {
    const { canEvict, onVeto, policy } = this.#options
    const victims: K[] = []
    const enough = () =>
      victims.length >= count &&
      this.size + entries - victims.length <= this.#maxEntries &&
      this.#totalSize + size <= this.#maxSize
    if (enough()) return victims
    for (const key of this.#policy?.victims() ?? this.keys(policy === 'mru')) {
      const slot = this.#slots.get(key)
      if (slot === undefined || slot === spare) continue
      if (!canEvict || canEvict(this.#pairs[slot + VALUE] as V, key)) {
        victims.push(key)
        size -= this.#sizes[slot / 2]
        if (enough()) break
      } else if (onVeto === 'overflow') {
        break
      }
    }
    return victims
  }

  /** Evicts the `victims`. All are chosen before any is removed, so a veto or policy that throws changes nothing. */
  evict(count: number, entries?: number, size?: number, spare?: number): number {
    const victims = this.victims(count, entries, size, spare)
    for (const key of victims) this.delete(key, true)
    return victims.length
  }

  /** Every other write. Kept too long for V8 to inline, which leaves `set` short enough to be inlined itself. */
  #put(key: K, value: V, size = this.#options.sizeOf?.(value, key) ?? 1, found?: number): void {
    const isNew = found === undefined
    const added = isNew ? 1 : 0
    const growth = isNew ? size : size - this.#sizes[found / 2]
    if (size !== 1) this.#simple = false
    const over = this.size + added > this.#maxEntries || this.#totalSize + growth > this.#maxSize
    if (over && (isNew || growth > 0)) this.evict(share(this.size, this.#trimFactor), added, growth, found)

    const slot = found ?? this.#free.pop() ?? this.#links.length
    this.#pairs[slot] = key
    this.#pairs[slot + VALUE] = value
    this.#sizes[slot / 2] = size
    this.#totalSize += growth
    if (isNew) {
      linkBefore(this.#links, slot, ROOT)
      this.#slots.set(key, slot)
      this.#policy?.add(key)
    } else {
      if (this.#reorders) makeNewest(this.#links, slot)
      this.#policy?.use?.(key)
    }
  }

  /** An empty map gives its arrays back, and sheds the rounding errors of fractional sizes. */
  #reset(): void {
    this.#links = [ROOT, ROOT]
    this.#pairs = [undefined, undefined]
    this.#sizes = [0]
    this.#free = []
    this.#totalSize = 0
  }
}
