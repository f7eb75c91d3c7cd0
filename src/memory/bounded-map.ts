import { makePolicy, type EvictionPolicy, type MemoryPolicy } from './policy.js'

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

// An entry has an even slot number, and two cells from that index on in each of two arrays: its neighbours in
// one, its key and value in the other. Reordering thus writes only small integers, close together, which measures
// faster than linked objects and as fast as typed arrays. Slot 0 is the root of the ring: its `NEXT` is the eldest.
const PREV = 0
const NEXT = 1
const VALUE = 1

/** Moves a slot to one side of the root: `PREV` makes it the newest, `NEXT` the eldest. */
function move(links: number[], slot: number, side: number): void {
  const prev = links[slot]
  const next = links[slot | NEXT]
  links[prev | NEXT] = next
  links[next] = prev
  const end = links[side]
  links[slot | side] = end
  links[slot | (side ^ 1)] = 0
  links[end | (side ^ 1)] = links[side] = slot
}

/** How many of `count` entries a fraction stands for: at least one, unless it is 0. */
export const share = (count: number, fraction = 0): number => fraction && (Math.floor(count * fraction) || 1)

/**
 * A map that evicts by a policy to stay within its limits. The caller checks the limits and that a value fits,
 * and does not change the map from `onEvict`.
 */
export class BoundedMap<K, V> {
  totalSize = 0
  declare onEvict: ((key: K, value: V) => void) | undefined
  #slots = new Map<K, number>()
  #links!: number[]
  #pairs!: unknown[]
  /** Indexed by half the slot. */
  #sizes!: number[]
  /** The first unused slot, or 0. The others follow by `NEXT`. */
  #free = 0
  #maxEntries = 0
  #maxSize = 0
  #options: BoundedMapOptions<K, V>
  /** Absent for the policies that the ring's own order serves. */
  #policy: EvictionPolicy<K> | undefined
  #reorders: boolean
  /** Whether every size is 1, and room for an entry is made by evicting just the eldest. */
  #simple: boolean

  constructor(options: BoundedMapOptions<K, V>, onEvict?: (key: K, value: V) => void) {
    const { policy = 'lru' } = options
    this.#policy = makePolicy(policy, options.choose)
    this.#reorders = policy !== 'fifo'
    this.#simple = !(
      this.#policy ||
      policy === 'mru' ||
      options.sizeOf ||
      options.canEvict ||
      options.trimFactor
    )
    this.#maxEntries = options.maxEntries ?? Infinity
    this.#maxSize = options.maxSize ?? Infinity
    this.#options = options
    this.onEvict = onEvict
    this.#reset()
  }

  get size(): number {
    return this.#slots.size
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

  get(key: K): V | undefined {
    const slot = this.#slots.get(key)
    if (slot === undefined) return
    // The hot paths compare outright, since a test for truth has more cases to tell apart.
    if (this.#reorders === true) move(this.#links, slot, PREV)
    this.#policy?.use?.(key)
    return this.#pairs[slot | VALUE] as V
  }

  peek(key: K): V | undefined {
    return this.#pairs[(this.#slots.get(key) ?? 0) | VALUE] as V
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
      pairs[slot | VALUE] = value
      if (this.#reorders === true) move(this.#links, slot, PREV)
    } else if (simple && slots.size === this.#maxEntries) {
      // The new entry takes over the eldest's slot, and the totals stay as they are.
      slot = this.#links[NEXT]
      const oldKey = pairs[slot] as K
      const oldValue = pairs[slot | VALUE] as V
      pairs[slot] = key
      pairs[slot | VALUE] = value
      move(this.#links, slot, PREV)
      slots.delete(oldKey)
      slots.set(key, slot)
      this.onEvict?.(oldKey, oldValue)
    } else this.#put(key, value, size, slot)
  }

  delete(key: K, evicted = false): boolean {
    const links = this.#links
    const slot = this.#slots.get(key)
    if (!slot) return false
    const value = this.#pairs[slot | VALUE] as V
    this.#slots.delete(key)
    this.totalSize -= this.#sizes[slot / 2]
    this.#pairs[slot] = this.#pairs[slot | VALUE] = undefined
    const prev = links[slot]
    const next = links[slot | NEXT]
    links[prev | NEXT] = next
    links[next] = prev
    links[slot | NEXT] = this.#free
    this.#free = slot
    if (!this.size) this.#reset()
    if (evicted) this.onEvict?.(key, value)
    this.#policy?.remove(key, evicted)
    return true
  }

  clear(): void {
    for (const key of this.#slots.keys()) this.delete(key)
  }

  /** Eldest first, or newest first. The map must not change meanwhile. */
  *keys(reverse?: boolean): Generator<K> {
    for (let slot = 0; (slot = this.#links[slot | (reverse ? PREV : NEXT)]);) yield this.#pairs[slot] as K
  }

  /** Eldest first, in the order of the moment it starts, without those removed since. */
  *values(): Generator<V> {
    for (const key of [...this.keys()]) if (this.has(key)) yield this.peek(key)!
  }

  /** Makes a key that is present the newest, or the eldest, without telling the policy. */
  reorder(key: K, eldest?: boolean): void {
    move(this.#links, this.#slots.get(key)!, eldest ? NEXT : PREV)
  }

  /**
   * Evicts `count` entries, and as many more as leave room for `entries` of `size` in all, never the one in slot
   * `spare`. All are chosen before any is removed, so a veto or policy that throws changes nothing.
   */
  evict(count: number, entries = 0, size = 0, spare = 0): number {
    const { canEvict, onVeto, policy } = this.#options
    const victims: K[] = []
    const enough = () =>
      victims.length >= count &&
      this.size + entries - victims.length <= this.#maxEntries &&
      this.totalSize + size <= this.#maxSize
    if (!enough()) {
      for (const key of this.#policy?.victims() ?? this.keys(policy === 'mru')) {
        const slot = this.#slots.get(key)
        if (!slot || slot === spare) continue
        if (!canEvict || canEvict(this.#pairs[slot | VALUE] as V, key)) {
          victims.push(key)
          size -= this.#sizes[slot / 2]
          if (enough()) break
        } else if (onVeto === 'overflow') break
      }
    }
    for (const key of victims) this.delete(key, true)
    return victims.length
  }

  /** Every other write. Kept too long for V8 to inline, which leaves `set` short enough to be inlined itself. */
  #put(key: K, value: V, size = this.#options.sizeOf?.(value, key) ?? 1, found = 0): void {
    const added = found ? 0 : 1
    const growth = size - this.#sizes[found / 2]
    if (size !== 1) this.#simple = false
    const over = this.size + added > this.#maxEntries || this.totalSize + growth > this.#maxSize
    if (over && (added || growth > 0)) {
      this.evict(share(this.size, this.#options.trimFactor), added, growth, found)
    }
    const slot = found || this.#free || this.#links.push(0, 0) - 2
    if (added) {
      this.#free = this.#links[slot | NEXT]
      this.#links[slot] = this.#links[slot | NEXT] = slot
      this.#slots.set(key, slot)
      this.#pairs[slot] = key
    }
    this.#pairs[slot | VALUE] = value
    this.#sizes[slot / 2] = size
    this.totalSize += growth
    if (added || this.#reorders) move(this.#links, slot, PREV)
    if (added) this.#policy?.add(key)
    else this.#policy?.use?.(key)
  }

  /** An empty map gives its arrays back, and sheds the rounding errors of fractional sizes. */
  #reset(): void {
    this.#links = [0, 0]
    this.#pairs = [undefined, undefined]
    this.#sizes = [0]
    this.#free = this.totalSize = 0
  }
}
