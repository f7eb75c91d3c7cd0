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

// An entry is five cells of one array, and its slot is the index of the first. Links are slots, so that
// reordering writes only small integers, which the garbage collector need not hear of, and allocates nothing.
const PREV = 0
const NEXT = 1
const KEY = 2
const VALUE = 3
const SIZE = 4

/** Slot 0 is the root of a ring: its `NEXT` is the eldest entry and its `PREV` the newest. */
const emptyRing = () => [0, 0, undefined, undefined, 0] as number[]

/** How many of `count` entries a fraction stands for: at least one, unless it is 0. */
export const share = (count: number, fraction: number): number =>
  fraction && (Math.floor(count * fraction) || 1)

/**
 * A map that evicts by a policy to stay within its limits. The caller checks the limits and that a value fits,
 * and does not change the map from `onEvict`.
 */
export class BoundedMap<K, V> {
  totalSize = 0
  #slots = new Map<K, number>()
  /** Typed for its links and sizes; keys and values are cast. */
  #cells = emptyRing()
  /** The first unused slot, or 0. The others follow by `NEXT`. */
  #free = 0
  #maxEntries: number
  #maxSize: number
  #options: BoundedMapOptions<K, V>
  /** Absent for the policies that the ring's own order serves. */
  #policy: EvictionPolicy<K> | undefined
  #reorders: boolean
  #evictsEldest: boolean
  #onEvict: ((key: K, value: V) => void) | undefined

  constructor(options: BoundedMapOptions<K, V>, onEvict?: (key: K, value: V) => void) {
    const { policy = 'lru' } = options
    this.#policy = makePolicy(policy, options.choose)
    this.#reorders = policy !== 'fifo'
    this.#evictsEldest = !(this.#policy || policy === 'mru' || options.canEvict || options.trimFactor)
    this.#maxEntries = options.maxEntries ?? Infinity
    this.#maxSize = options.maxSize ?? Infinity
    this.#options = options
    this.#onEvict = onEvict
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
    if (this.#reorders === true) this.#move(slot, PREV)
    if (this.#policy !== undefined) this.#policy.use?.(key)
    return this.#cells[slot + VALUE] as V
  }

  peek(key: K): V | undefined {
    return this.#cells[(this.#slots.get(key) ?? 0) + VALUE] as V
  }

  has(key: K): boolean {
    return this.#slots.has(key)
  }

  /** The size that an entry counts for. */
  sizeAt(key: K): number {
    return this.#cells[(this.#slots.get(key) ?? 0) + SIZE]
  }

  set(key: K, value: V, size = this.#options.sizeOf?.(value, key) ?? 1): void {
    const slots = this.#slots
    let cells = this.#cells
    let slot = slots.get(key)
    if (slot !== undefined) {
      const growth = size - cells[slot + SIZE]
      if (growth > 0) this.#makeRoom(0, growth, slot)
      this.totalSize += growth
      cells[slot + VALUE] = value as number
      cells[slot + SIZE] = size
      this.get(key)
      return
    }

    slot = cells[NEXT]
    if (this.#evictsEldest === true && slots.size === this.#maxEntries && cells[slot + SIZE] === size) {
      // The common eviction: the new entry takes over the eldest's slot, and the totals stay as they are.
      slots.delete(cells[slot + KEY] as K)
      this.#onEvict?.(cells[slot + KEY] as K, cells[slot + VALUE] as V)
    } else {
      this.#makeRoom(1, size, 0)
      cells = this.#cells
      slot = this.#free || cells.push(...emptyRing()) - SIZE - 1
      this.#free = cells[slot + NEXT]
      cells[slot + PREV] = cells[slot + NEXT] = slot
      cells[slot + SIZE] = size
      this.totalSize += size
    }
    slots.set(key, slot)
    cells[slot + KEY] = key as number
    cells[slot + VALUE] = value as number
    this.#move(slot, PREV)
    if (this.#policy !== undefined) this.#policy.add(key)
  }

  delete(key: K, evicted = false): boolean {
    const cells = this.#cells
    const slot = this.#slots.get(key)
    if (!slot) return false
    const value = cells[slot + VALUE] as V
    this.#slots.delete(key)
    this.totalSize -= cells[slot + SIZE]
    cells[cells[slot + PREV] + NEXT] = cells[slot + NEXT]
    cells[cells[slot + NEXT] + PREV] = cells[slot + PREV]
    cells[slot + KEY] = cells[slot + VALUE] = undefined!
    cells[slot + NEXT] = this.#free
    this.#free = slot
    if (!this.size) {
      // Gives the array back, and sheds the rounding errors of fractional sizes.
      this.#cells = emptyRing()
      this.#free = this.totalSize = 0
    }
    if (evicted) this.#onEvict?.(key, value)
    this.#policy?.remove(key, evicted)
    return true
  }

  clear(): void {
    for (const key of this.#slots.keys()) this.delete(key)
  }

  /** Eldest first, or newest first. The map must not change meanwhile. */
  *keys(reverse?: boolean): Generator<K> {
    const cells = this.#cells
    for (let slot = 0; (slot = cells[slot + (reverse ? PREV : NEXT)]);) yield cells[slot + KEY] as K
  }

  /** Eldest first, in the order of the moment it starts, without those removed since. */
  *values(): Generator<V> {
    for (const key of [...this.keys()]) if (this.has(key)) yield this.peek(key)!
  }

  /** Makes a key that is present the newest, or the eldest, without telling the policy. */
  reorder(key: K, eldest?: boolean): void {
    this.#move(this.#slots.get(key)!, eldest ? NEXT : PREV)
  }

  /**
   * Evicts `count` entries, and as many more as leave room for `entries` of `size` in all, never the one in slot
   * `spare`. All are chosen before any is removed, so a veto or policy that throws changes nothing.
   */
  evict(count: number, entries = 0, size = 0, spare = 0): number {
    const { canEvict, onVeto, policy } = this.#options
    const victims: K[] = []
    const enough = () => victims.length >= count && this.#fits(entries - victims.length, size)
    if (!enough()) {
      for (const key of this.#policy?.victims() ?? this.keys(policy === 'mru')) {
        const slot = this.#slots.get(key)
        if (!slot || slot === spare) continue
        if (!canEvict || canEvict(this.#cells[slot + VALUE] as V, key)) {
          victims.push(key)
          size -= this.#cells[slot + SIZE]
          if (enough()) break
        } else if (onVeto === 'overflow') break
      }
    }
    for (const key of victims) this.delete(key, true)
    return victims.length
  }

  #fits(entries: number, size: number): boolean {
    return this.size + entries <= this.#maxEntries && this.totalSize + size <= this.#maxSize
  }

  #makeRoom(entries: number, size: number, spare: number): void {
    if (!this.#fits(entries, size))
      this.evict(share(this.size, this.#options.trimFactor ?? 0), entries, size, spare)
  }

  /** Moves a slot to one side of the root: `PREV` makes it the newest, `NEXT` the eldest. */
  #move(slot: number, side: number): void {
    const cells = this.#cells
    const prev = cells[slot + PREV]
    const next = cells[slot + NEXT]
    cells[prev + NEXT] = next
    cells[next + PREV] = prev
    const end = cells[side]
    cells[slot + side] = end
    cells[slot + 1 - side] = 0
    cells[end + 1 - side] = cells[side] = slot
  }
}
