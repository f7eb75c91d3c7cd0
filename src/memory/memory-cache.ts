import { CacheError } from '../errors.js'
import { check, checkNumber, show } from '../util/check.js'
import { ExpiryHeap } from '../util/expiry-heap.js'
import { BoundedMap, share } from './bounded-map.js'
import { EventQueue } from './event-queue.js'
import {
  checkFraction,
  checkInteger,
  checkOptions,
  measure,
  prepare,
  prepareDump,
  readClock,
  type Write,
} from './input.js'
import type {
  DumpedEntry,
  MemoryCacheEvents,
  MemoryCacheOptions,
  MemoryOrder,
  MemorySetOptions,
} from './types.js'

type Reason = MemoryCacheEvents<never, never>['remove']['reason']

/**
 * A bounded, synchronous `Map` that evicts by a policy. Entries are ordered from eldest to newest: by last use,
 * or under `'fifo'` by insertion.
 */
export class MemoryCache<K = unknown, V = unknown> implements Map<K, V> {
  #map: BoundedMap<K, V>
  #options: MemoryCacheOptions<K, V>
  // Each is made when first needed.
  #times: Map<K, Write<K, V>> | undefined
  #heap: ExpiryHeap<Write<K, V>> | undefined
  #events: EventQueue<K, V> | undefined

  constructor(options: MemoryCacheOptions<K, V> = {}) {
    checkOptions(options)
    const { entries, ...own } = options
    own.maxEntries ??= own.maxSize ? Infinity : 1000

    this.#options = own
    this.#map = new BoundedMap(own)
    if (own.sizeOf || own.now || own.ttl !== undefined) this.#track()
    if (entries !== undefined) this.setMany(entries)
  }

  /** A cache of the given keys, each with the value that `valueOf` returns for it. */
  static fromKeys<K, V>(
    keys: Iterable<K>,
    valueOf: (key: K) => V,
    options?: MemoryCacheOptions<K, V>,
  ): MemoryCache<K, V> {
    return new MemoryCache(options).setMany([...keys].map(key => [key, valueOf(key)]))
  }

  /** The number of entries. */
  get size(): number {
    return this.#live().size
  }

  /** The sum of the entries' sizes. */
  get totalSize(): number {
    return this.#live().totalSize
  }

  /** Whether either limit has been reached. */
  get isFull(): boolean {
    return this.size + 1 > this.maxEntries || this.totalSize >= this.maxSize
  }

  /** The most entries. Lowering it evicts at once. */
  get maxEntries(): number {
    return this.#map.maxEntries
  }

  set maxEntries(limit: number) {
    this.#limit('maxEntries', limit)
  }

  /** The most that the entries' sizes may add up to. Lowering it evicts at once. */
  get maxSize(): number {
    return this.#map.maxSize
  }

  set maxSize(limit: number) {
    this.#limit('maxSize', limit)
  }

  /** The key's value. It counts as a use. */
  get(key: K): V | undefined {
    return this.#live().get(key)
  }

  /** Like `get`, but it does not count as a use. */
  peek(key: K): V | undefined {
    return this.#live().peek(key)
  }

  /** Whether the key has an entry. It counts as a use only with `touchOnHas`. */
  has(key: K): boolean {
    return this.#options.touchOnHas ? this.touch(key) : this.#live().has(key)
  }

  /** Counts a use of the key, and returns whether it has an entry. Its expiry stays as it is. */
  touch(key: K): boolean {
    return this.get(key) !== undefined || this.#map.has(key)
  }

  /** Like `get`, but a miss throws a `CacheError` with code `'not-found'`. */
  getOrThrow(key: K): V {
    return this.getOrInsertComputed(key, () => {
      throw new CacheError('not-found', `No entry for key ${show(key)}`, { key })
    })
  }

  /** The key's value, or else `value`, which is then stored. */
  getOrInsert(key: K, value: V, options?: MemorySetOptions): V {
    return this.getOrInsertComputed(key, () => value, options)
  }

  /** The key's value, or else what `compute` returns, which is then stored. */
  getOrInsertComputed(key: K, compute: (key: K) => V, options?: MemorySetOptions): V {
    let value = this.get(key)
    if (value === undefined && !this.#map.has(key)) this.set(key, (value = compute(key)), options)
    return value as V
  }

  /** Writes a value, which counts as a use. One larger than `maxSize` throws a `'too-large'` `CacheError`. */
  set(key: K, value: V, options?: MemorySetOptions): this {
    const map = this.#map
    if (map.onEvict === undefined && options === undefined) map.set(key, value)
    else this.#write([prepare(this.#options, key, value, options)])
    return this
  }

  /** `set` for each entry in turn. If one is refused, none is written. */
  setMany(entries: Iterable<readonly [K, V, MemorySetOptions?]>): this {
    return this.#write(
      [...entries].map(entry => {
        check(Array.isArray(entry), 'entry', entry, 'an array')
        return prepare(this.#options, entry[0], entry[1], entry[2])
      }),
    )
  }

  /** Removes a key, and returns whether it had an entry. */
  delete(key: K): boolean {
    return this.#live().has(key) && !!this.#pop([key])
  }

  /** Removes a key, and returns the value it had. */
  take(key: K): V | undefined {
    return this.#live().has(key) ? this.#pop([key])![1] : undefined
  }

  /** Removes every entry. */
  clear(): void {
    this.#write([], true)
  }

  /** Removes expired entries now, which any other call also does, and returns their number. */
  purge(): number {
    let count = 0
    const heap = this.#heap
    if (heap?.first) {
      for (const now = readClock(this.#options); heap.first?.expires <= now; count++)
        this.#remove(heap.first.key, 'expire')
      if (count) this.#events?.flush()
    }
    return count
  }

  /**
   * Evicts a fraction of the entries (default: `trimFactor`; at least one entry unless it is 0), and any more
   * that vetoes have left over the limits. Returns the number evicted.
   */
  trim(fraction = this.#options.trimFactor): number {
    checkFraction('fraction', fraction)
    const count = this.#map.evict(share(this.size, fraction))
    this.#events?.flush()
    return count
  }

  /** When the entry was last written, in ms. Throws unless it has a `ttl` or the cache has a `ttl` or `now`. */
  mtime(key: K): number | undefined {
    if (!this.#live().has(key)) return
    const mtime = this.#times?.get(key)?.mtime
    check(mtime !== undefined, 'For mtime, the option now', undefined, 'a function')
    return mtime
  }

  /** When the entry expires, in ms; `Infinity` for never. */
  expires(key: K): number | undefined {
    if (this.#live().has(key)) return this.#times?.get(key)?.expires ?? Infinity
  }

  /**
   * Each key and value, eldest first. None counts as a use. The order is fixed by the first step, which takes
   * O(n); the cache may change meanwhile, and entries that have left are skipped.
   */
  *entries(order?: MemoryOrder): Generator<[K, V], undefined> {
    for (const key of this.#keys(order?.reverse)) {
      if (this.#live().has(key)) yield [key, this.#map.peek(key)!]
    }
  }

  /** The keys of `entries`. */
  *keys(order?: MemoryOrder): Generator<K, undefined> {
    for (const [key] of this.entries(order)) yield key
  }

  /** The values of `entries`. */
  *values(order?: MemoryOrder): Generator<V, undefined> {
    for (const [, value] of this.entries(order)) yield value
  }

  /** The same as `entries`. */
  [Symbol.iterator](): Generator<[K, V], undefined> {
    return this.entries()
  }

  /** `'MemoryCache'`. */
  get [Symbol.toStringTag](): string {
    return 'MemoryCache'
  }

  /** Calls `visit` for each of `entries`. */
  forEach(visit: (value: V, key: K, cache: this) => void, thisArg?: unknown): void {
    for (const [key, value] of this) visit.call(thisArg, value, key, this)
  }

  /** The first key and value, eldest first, that pass a test. It is not a use. */
  find(test: (value: V, key: K) => unknown, order?: MemoryOrder): [K, V] | undefined {
    for (const entry of this.entries(order)) if (test(entry[1], entry[0])) return entry
  }

  /** The eldest key and value. It is not a use. */
  eldest(): [K, V] | undefined {
    return this.#first(this.#live().keys())
  }

  /** The newest key and value. It is not a use. */
  newest(): [K, V] | undefined {
    return this.#first(this.#live().keys(true))
  }

  /** Removes the eldest entry, and returns its key and value. */
  popEldest(): [K, V] | undefined {
    return this.#pop(this.#live().keys())
  }

  /** Removes the newest entry, and returns its key and value. */
  popNewest(): [K, V] | undefined {
    return this.#pop(this.#live().keys(true))
  }

  /** The key's place in the order, where the eldest is 0; -1 if it has no entry. O(n). */
  rankOf(key: K): number {
    // `includes` compares as a Map does, so that NaN is found.
    return this.#keys().findIndex(each => [each].includes(key))
  }

  /** The key at a place in the order: 0 is the eldest and -1 the newest. O(n). */
  keyAt(rank: number): K | undefined {
    checkInteger('rank', rank)
    return this.#keys().at(rank)
  }

  /** Turns the order round, so that the eldest is the newest. O(n). */
  reverse(): this {
    for (const key of this.#keys()) this.#map.reorder(key, true)
    return this
  }

  /** Moves the `steps` newest entries to the eldest end, or if negative the eldest to the newest end. Default 1. */
  rotate(steps = 1): this {
    checkInteger('steps', steps)
    for (let left = Math.abs(steps) % this.size; left > 0; left--) {
      const [key] = this.#map.keys(steps > 0)
      this.#map.reorder(key, steps > 0)
    }
    return this
  }

  /** Every entry, eldest first, with its size and times, for `restore`. */
  dump(): DumpedEntry<K, V>[] {
    return this.#keys().map(key => {
      const value = this.#map.peek(key)!
      const size = this.#map.sizeAt(key)
      const { mtime, ttl } = this.#times?.get(key) ?? {}
      // JSON has no Infinity.
      return {
        key,
        value,
        size: size === measure(this.#options, key, value) ? undefined : size,
        mtime,
        ttl: ttl === Infinity ? undefined : ttl,
      }
    })
  }

  /** Replaces the entries with those of a `dump`, which expire when they would have. A bad dump changes nothing. */
  restore(dump: Iterable<DumpedEntry<K, V>>): this {
    return this.#write(prepareDump(this.#options, dump), true)
  }

  /** A shallow copy with the same order, times and options, except for those given. Listeners are not copied. */
  copy(options?: Omit<MemoryCacheOptions<K, V>, 'entries'>): MemoryCache<K, V> {
    return new MemoryCache({ ...this.#options, ...options }).restore(this.dump())
  }

  /** A `copy` with other entries written over it. Those of a `MemoryCache` keep their times. */
  merge(other: Iterable<readonly [K, V, MemorySetOptions?]>): MemoryCache<K, V> {
    const copy = this.copy()
    if (!(other instanceof MemoryCache)) return copy.setMany(other)
    return copy.#write(prepareDump(this.#options, (other as MemoryCache<K, V>).dump()))
  }

  /** Listens for an event, which comes once the cache is consistent. Returns a function that unsubscribes. */
  on<Name extends 'set' | 'remove'>(
    name: Name,
    listener: (event: MemoryCacheEvents<K, V>[Name]) => unknown,
  ): () => void {
    this.#track()
    return (this.#events ??= new EventQueue()).on(name, listener)
  }

  /** Removes one listener, all those of one event, or with no arguments all. */
  off(name?: 'set' | 'remove', listener?: (event: never) => unknown): void {
    this.#events?.off(name, listener)
  }

  /** The map without its expired entries. Every read and write starts here, so none can see one. */
  #live(): BoundedMap<K, V> {
    if (this.#heap !== undefined) this.purge()
    return this.#map
  }

  #keys(reverse?: boolean): K[] {
    return [...this.#live().keys(reverse)]
  }

  /** Leaves the short path through `set`, which knows nothing of sizes, times and events. */
  #track(): void {
    this.#map.onEvict ??= (key, value) => this.#left(key, value, 'evict')
  }

  #limit(name: 'maxEntries' | 'maxSize', limit: number): void {
    checkNumber(name, limit ?? null, 1)
    this.#live()[name] = this.#options[name] = limit
    this.#events?.flush()
  }

  #write(writes: Write<K, V>[], clear?: boolean): this {
    const map = this.#live()
    try {
      if (clear) for (const key of this.#keys()) this.#remove(key, 'clear')
      for (const write of writes) {
        const { key, value } = write
        // What has expired already must not push out a live entry.
        if (write.ttl <= 0) {
          if (map.has(key)) this.#remove(key, 'expire')
          continue
        }
        const event = this.#events && {
          key,
          value,
          kind: map.has(key) ? 'update' : 'insert',
          oldValue: map.peek(key),
        }
        map.set(key, value, write.size)
        this.#dropTimes(key)
        if (write.mtime !== undefined) {
          this.#track()
          ;(this.#times ??= new Map()).set(key, write)
          ;(this.#heap ??= new ExpiryHeap()).add(write)
        }
        this.#events?.add('set', event as MemoryCacheEvents<K, V>['set'])
      }
    } finally {
      this.#events?.flush()
    }
    return this
  }

  #first(keys: Iterable<K>): [K, V] | undefined {
    for (const key of keys) return [key, this.#map.peek(key)!]
  }

  #pop(keys: Iterable<K>): [K, V] | undefined {
    const entry = this.#first(keys)
    if (entry) this.#remove(entry[0], 'delete')
    this.#events?.flush()
    return entry
  }

  #remove(key: K, reason: Reason): void {
    this.#left(key, this.#map.peek(key)!, reason)
    this.#map.delete(key)
  }

  #left(key: K, value: V, reason: Reason): void {
    this.#dropTimes(key)
    this.#events?.add('remove', { key, value, reason })
  }

  #dropTimes(key: K): void {
    const times = this.#times?.get(key)
    if (!times) return
    this.#times!.delete(key)
    this.#heap!.remove(times)
  }
}
