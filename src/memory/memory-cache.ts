import { CacheError } from '../errors.js'
import { check, checkNumber, show } from '../util/check.js'
import { share, type BoundedMap } from './bounded-map.js'
import { checkIteration, checkKeyed, checkNoFilter, checkNoOptions } from './ignored-options.js'
import {
  checkFraction,
  checkInteger,
  checkOptions,
  measure,
  prepare,
  prepareDump,
  type Write,
} from './input.js'
import { TrackedMap } from './tracked-map.js'
import type {
  DumpedEntry,
  MemoryCacheEvents,
  MemoryCacheOptions,
  MemoryOrder,
  MemorySetOptions,
} from './types.js'

/**
 * A bounded, synchronous `Map` that evicts by a policy. Entries are ordered from eldest to newest: by last use,
 * or under `'fifo'` by insertion.
 *
 * Reads, writes and evictions are O(1) under every built-in policy, amortized for `'s3-fifo'`. An entry that
 * expires adds O(log n), and each veto one more step. Memory is taken as entries arrive, not by capacity.
 */
export class MemoryCache<K = unknown, V = unknown> implements Map<K, V> {
  #map: BoundedMap<K, V>
  #options: MemoryCacheOptions<K, V>
  #tracked: TrackedMap<K, V>

  constructor(options: MemoryCacheOptions<K, V> = {}) {
    checkOptions(options)
    const { entries, ...own } = options
    own.maxEntries ??= own.maxSize ? Infinity : 1000

    this.#options = own
    this.#tracked = new TrackedMap(own)
    this.#map = this.#tracked.map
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

  /** The fraction of the entries, 0 to 1, to evict at once when a write needs room. */
  get trimFactor(): number {
    return this.#map.trimFactor
  }

  set trimFactor(fraction: number) {
    checkFraction('trimFactor', fraction ?? null)
    this.#options.trimFactor = fraction
    this.#map.trimFactor = fraction
  }

  // An `ignored` parameter, which the public signature hides, catches options given to a method that takes none.

  /** The key's value. It counts as a use. */
  get(key: K): V | undefined
  get(key: K, ignored?: unknown): V | undefined {
    // Tested here as well, to spare the memory-speed benchmark two calls.
    if (ignored !== undefined) checkKeyed('get', ignored)
    return this.#live().get(key)
  }

  /** Like `get`, but it does not count as a use. */
  peek(key: K): V | undefined
  peek(key: K, ignored?: unknown): V | undefined {
    checkKeyed('peek', ignored)
    return this.#live().peek(key)
  }

  /** Whether the key has an entry. It counts as a use only with `touchOnHas`. */
  has(key: K): boolean
  has(key: K, ignored?: unknown): boolean {
    checkKeyed('has', ignored)
    return this.#options.touchOnHas ? this.touch(key) : this.#live().has(key)
  }

  /** Counts a use of the key, and returns whether it has an entry. Its expiry stays as it is. */
  touch(key: K): boolean
  touch(key: K, ignored?: unknown): boolean {
    checkNoOptions('touch', ignored)
    return this.get(key) !== undefined || this.#map.has(key)
  }

  /** Like `get`, but a miss throws a `CacheError` with code `'not-found'`. */
  getOrThrow(key: K): V
  getOrThrow(key: K, ignored?: unknown): V {
    checkKeyed('getOrThrow', ignored)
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
    if (this.touch(key)) return this.#map.peek(key)!
    const value = compute(key)
    this.set(key, value, options)
    return value
  }

  /**
   * Writes a value, which counts as a use. One larger than `maxSize` throws a `CacheError` with code `'too-large'`,
   * and the key keeps its old value.
   */
  set(key: K, value: V, options?: MemorySetOptions): this {
    if (options === undefined && this.#tracked.isIdle) this.#map.set(key, value)
    else this.#write([prepare(this.#options, key, value, options)])
    return this
  }

  /** `set` for each entry in turn. If one is refused, none is written. */
  setMany(entries: Iterable<readonly [K, V, MemorySetOptions?]>): this
  setMany(entries: Iterable<readonly [K, V, MemorySetOptions?]>, ignored?: unknown): this {
    checkNoOptions('setMany', ignored)
    return this.#write(
      [...entries].map(entry => {
        check(Array.isArray(entry), 'entry', entry, 'an array')
        return prepare(this.#options, entry[0], entry[1], entry[2])
      }),
    )
  }

  /** Removes a key, and returns whether it had an entry. */
  delete(key: K): boolean
  delete(key: K, ignored?: unknown): boolean {
    checkKeyed('delete', ignored)
    const had = this.#live().has(key)
    if (had) this.#tracked.pop([key])
    return had
  }

  /** Removes a key, and returns the value it had. */
  take(key: K): V | undefined
  take(key: K, ignored?: unknown): V | undefined {
    checkKeyed('take', ignored)
    return this.#live().has(key) ? this.#tracked.pop([key])![1] : undefined
  }

  /** Removes every entry. */
  clear(): void
  clear(ignored?: unknown): void {
    checkNoFilter('clear', ignored)
    this.#write([], true)
  }

  /**
   * Removes the entries that will have expired by `time` on the cache's clock, and returns their number. Default:
   * those that have expired by now, which any other call also removes.
   */
  purge(time?: number | Date): number
  purge(time?: number | Date, ignored?: unknown): number {
    const given = time instanceof Date ? Number(time) : time
    // As an event listener it is given an event, which is no time.
    const until = typeof given === 'object' ? undefined : given
    checkNumber('time', until, -Infinity)
    checkNoFilter('purge', time)
    checkNoFilter('purge', ignored)
    return this.#tracked.purge(until)
  }

  /**
   * Evicts a fraction of the entries (default: `trimFactor`; at least one entry unless it is 0), and any more
   * that vetoes have left over the limits. Returns the number evicted.
   */
  trim(fraction?: number): number
  trim(fraction = this.trimFactor, ignored?: unknown): number {
    checkNoFilter('trim', ignored)
    checkFraction('fraction', fraction)
    const count = this.#map.evict(share(this.size, fraction))
    this.#tracked.flush()
    return count
  }

  /**
   * When the entry was last written, in ms. Reading the clock costs more than a write, so this is recorded only if
   * the entry has a `ttl`, or the cache has a `ttl` or `now`. Otherwise it throws: give the cache `now: Date.now`.
   */
  mtime(key: K): number | undefined
  mtime(key: K, ignored?: unknown): number | undefined {
    checkKeyed('mtime', ignored)
    if (!this.#live().has(key)) return
    const mtime = this.#tracked.timesOf(key)?.mtime
    check(mtime !== undefined, 'For mtime, the option now', undefined, 'a function')
    return mtime
  }

  /** When the entry expires, in ms; `Infinity` for never. */
  expires(key: K): number | undefined
  expires(key: K, ignored?: unknown): number | undefined {
    checkKeyed('expires', ignored)
    if (this.#live().has(key)) return this.#tracked.timesOf(key)?.expires ?? Infinity
  }

  /**
   * Each key and value, eldest first. None counts as a use. The order is fixed by the first step, which takes
   * O(n); the cache may change meanwhile, and entries that have left are skipped. Unlike a `Map`'s iterator, it
   * does not visit keys added meanwhile.
   */
  *entries(order?: MemoryOrder): Generator<[K, V], undefined> {
    checkIteration(order)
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
  eldest(): [K, V] | undefined
  eldest(ignored?: unknown): [K, V] | undefined {
    checkNoOptions('eldest', ignored)
    return this.#tracked.first(this.#live().keys())
  }

  /** The newest key and value. It is not a use. */
  newest(): [K, V] | undefined
  newest(ignored?: unknown): [K, V] | undefined {
    checkNoOptions('newest', ignored)
    return this.#tracked.first(this.#live().keys(true))
  }

  /** Removes the eldest entry, and returns its key and value. */
  popEldest(): [K, V] | undefined
  popEldest(ignored?: unknown): [K, V] | undefined {
    checkNoFilter('popEldest', ignored)
    return this.#tracked.pop(this.#live().keys())
  }

  /** Removes the newest entry, and returns its key and value. */
  popNewest(): [K, V] | undefined
  popNewest(ignored?: unknown): [K, V] | undefined {
    checkNoFilter('popNewest', ignored)
    return this.#tracked.pop(this.#live().keys(true))
  }

  /**
   * Removes the entry that the policy would evict next, and returns its key and value. It heeds `canEvict`, and
   * listeners hear of it as a `'delete'`.
   */
  popVictim(): [K, V] | undefined
  popVictim(ignored?: unknown): [K, V] | undefined {
    checkNoFilter('popVictim', ignored)
    return this.#tracked.pop(this.#live().victims(1))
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

  /**
   * Turns the order round, so that the eldest is the newest. O(n). Like `rotate`, it changes what `'lru'`, `'fifo'`
   * and `'mru'` evict next; the other policies keep their own records.
   */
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
  dump(): DumpedEntry<K, V>[]
  dump(ignored?: unknown): DumpedEntry<K, V>[] {
    checkNoFilter('dump', ignored)
    return this.#keys().map(key => {
      const value = this.#map.peek(key)!
      const size = this.#map.sizeAt(key)
      const { mtime, ttl } = this.#tracked.timesOf(key) ?? {}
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
  restore(dump: Iterable<DumpedEntry<K, V>>): this
  restore(dump: Iterable<DumpedEntry<K, V>>, ignored?: unknown): this {
    checkNoOptions('restore', ignored)
    return this.#write(prepareDump(this.#options, dump), true)
  }

  /**
   * A shallow copy with the same order, sizes, times and options, except for those given. Listeners, and the use
   * counts of `'lfu'` and `'s3-fifo'`, are not copied.
   */
  copy(options?: Omit<MemoryCacheOptions<K, V>, 'entries'>): MemoryCache<K, V> {
    return new MemoryCache({ ...this.#options, ...options }).restore(this.dump())
  }

  /** A `copy` with other entries written over it. Those of a `MemoryCache` keep their times. */
  merge(other: Iterable<readonly [K, V, MemorySetOptions?]>): MemoryCache<K, V>
  merge(other: Iterable<readonly [K, V, MemorySetOptions?]>, ignored?: unknown): MemoryCache<K, V> {
    checkNoOptions('merge', ignored)
    const copy = this.copy()
    if (!(other instanceof MemoryCache)) return copy.setMany(other)
    return copy.#write(prepareDump(this.#options, (other as MemoryCache<K, V>).dump()))
  }

  /**
   * Listens for an event, and returns a function that unsubscribes. Listeners run synchronously once the whole
   * change is made, and may change the cache. One that throws goes to `reportError`, or to `console.error` where
   * that is missing, and stops nothing.
   */
  on<Name extends 'set' | 'remove'>(
    name: Name,
    listener: (event: MemoryCacheEvents<K, V>[Name]) => unknown,
  ): () => void
  on(name: 'set' | 'remove', listener: (event: never) => unknown, ignored?: unknown): () => void {
    checkNoOptions('on', ignored)
    return this.#tracked.events.on(name, listener as () => unknown)
  }

  /** Removes one listener, all those of one event, or with no arguments all. Returns whether there was any. */
  off(name?: 'set' | 'remove', listener?: (event: never) => unknown): boolean {
    return this.#tracked.events.off(name, listener)
  }

  #limit(name: 'maxEntries' | 'maxSize', limit: number): void {
    checkNumber(name, limit ?? null, 1)
    this.#live()[name] = limit
    this.#options[name] = limit
    this.#tracked.flush()
  }

  /** The map without its expired entries. Every read starts here, so none can see one. */
  #live(): BoundedMap<K, V> {
    this.#tracked.purge()
    return this.#map
  }

  #keys(reverse?: boolean): K[] {
    return [...this.#live().keys(reverse)]
  }

  #write(writes: Write<K, V>[], clear?: boolean): this {
    this.#tracked.write(writes, clear)
    return this
  }
}
