import { check } from '../util/check.js'
import { lfu } from './policies/lfu.js'
import { random } from './policies/random.js'
import { s3Fifo } from './policies/s3-fifo.js'
import type { EvictionPolicy, MemoryPolicy } from './policy.js'
import { keysOf, Link, moveBefore, unlink } from './ring.js'

export interface BoundedMapOptions<K, V> {
  maxEntries?: number
  maxSize?: number
  sizeOf?: (value: V, key: K) => number
  policy?: MemoryPolicy<K>
}

type Item<K, V> = Link<K, V> & { size: number }

/** A map that evicts by a policy to stay within its limits. The caller checks limits, and that a value fits. */
export class BoundedMap<K, V> {
  totalSize = 0
  #items = new Map<K, Item<K, V>>()
  #root = new Link() as Item<K, V>
  #maxEntries: number
  #maxSize: number
  #sizeOf: BoundedMapOptions<K, V>['sizeOf']
  #name: MemoryPolicy<K>
  #policy: EvictionPolicy<K> | undefined
  #onEvict: ((key: K, value: V) => void) | undefined

  constructor(
    { maxEntries = Infinity, maxSize = Infinity, sizeOf, policy = 'lru' }: BoundedMapOptions<K, V>,
    onEvict?: (key: K, value: V) => void,
  ) {
    const makers = { lru() {}, fifo() {}, mru() {}, lfu, random, 's3-fifo': s3Fifo }
    const names = Object.keys(makers)
    const custom = typeof policy === 'function'
    check(custom || names.includes(policy), 'policy', policy, `a function or one of ${names.join(', ')}`)
    this.#policy = (custom ? policy() : makers[policy]()) as EvictionPolicy<K> | undefined
    this.#name = policy
    this.#maxEntries = maxEntries
    this.#maxSize = maxSize
    this.#sizeOf = sizeOf
    this.#onEvict = onEvict
  }

  get size(): number {
    return this.#items.size
  }

  get maxEntries(): number {
    return this.#maxEntries
  }

  set maxEntries(limit: number) {
    this.#maxEntries = limit
    this.#makeRoom(0, 0)
  }

  get maxSize(): number {
    return this.#maxSize
  }

  set maxSize(limit: number) {
    this.#maxSize = limit
    this.#makeRoom(0, 0)
  }

  get(key: K): V | undefined {
    const item = this.#items.get(key)
    if (item) this.#use(item)
    return item?.value
  }

  peek(key: K): V | undefined {
    return this.#items.get(key)?.value
  }

  has(key: K): boolean {
    return this.#items.has(key)
  }

  set(key: K, value: V): void {
    const size = this.#sizeOf?.(value, key) ?? 1
    let item = this.#items.get(key)
    this.#makeRoom(item ? 0 : 1, size - (item?.size ?? 0), item)
    if (item) this.#use(item)
    else {
      this.#items.set(key, (item = Object.assign(new Link(key, value), { size: 0 })))
      moveBefore(item, this.#root)
      this.#policy?.add(key)
    }
    this.totalSize += size - item.size
    item.size = size
    item.value = value
  }

  delete(key: K): boolean {
    const item = this.#items.get(key)
    if (item) this.#remove(item, false)
    return !!item
  }

  clear(): void {
    for (const item of this.#items.values()) this.#remove(item, false)
  }

  /** Eldest first, in the order of the moment it starts, without those removed since. */
  *values(): Generator<V> {
    for (const key of [...keysOf(this.#root)]) if (this.has(key)) yield this.peek(key)!
  }

  #use(item: Item<K, V>): void {
    if (this.#name !== 'fifo') moveBefore(item, this.#root)
    this.#policy?.use?.(item.key)
  }

  #remove(item: Item<K, V>, evicted: boolean): void {
    this.#items.delete(item.key)
    unlink(item)
    this.totalSize -= item.size
    this.#policy?.remove(item.key, evicted)
  }

  #victim(spare?: Item<K, V>): Item<K, V> | undefined {
    if (this.#policy) {
      for (const key of this.#policy.victims())
        if (this.#items.get(key) !== spare) return this.#items.get(key)
      return
    }
    const step = this.#name === 'mru' ? 'prev' : 'next'
    for (let item = this.#root[step]; item !== this.#root; item = item[step]) if (item !== spare) return item
  }

  #makeRoom(entries: number, size: number, spare?: Item<K, V>): void {
    while (this.size + entries > this.#maxEntries || this.totalSize + size > this.#maxSize) {
      const victim = this.#victim(spare)
      if (!victim) return
      this.#remove(victim, true)
      this.#onEvict?.(victim.key, victim.value)
    }
  }
}
