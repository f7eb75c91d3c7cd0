import { ExpiryHeap } from '../util/expiry-heap.js'
import { BoundedMap } from './bounded-map.js'
import { EventQueue } from './event-queue.js'
import { readClock, type Write } from './input.js'
import type { MemoryCacheEvents, MemoryCacheOptions } from './types.js'

type Reason = MemoryCacheEvents<never, never>['remove']['reason']

/** Adds times, expiry and events to a `BoundedMap`. Until one of them is used, writes can go straight to the map. */
export class TrackedMap<K, V> {
  /** To be read and reordered. Entries enter and leave through this class, unless it `isIdle`. */
  readonly map: BoundedMap<K, V>
  #options: MemoryCacheOptions<K, V>
  /** The latest write of each entry whose times are recorded. It and the next two are made when first needed. */
  #times: Map<K, Write<K, V>> | undefined
  #heap: ExpiryHeap<Write<K, V>> | undefined
  #events: EventQueue<K, V> | undefined
  #idle = true

  constructor(options: MemoryCacheOptions<K, V>) {
    this.#options = options
    this.map = new BoundedMap(options)
    if (options.sizeOf || options.now || options.ttl !== undefined) this.#track()
  }

  /** Whether a write without options has no size to check, no time to record and no event to raise. */
  get isIdle(): boolean {
    return this.#idle
  }

  get events(): EventQueue<K, V> {
    this.#track()
    this.#events ??= new EventQueue()
    return this.#events
  }

  /** Raises the events of the changes so far. The map must be consistent. */
  flush(): void {
    this.#events?.flush()
  }

  timesOf(key: K): Pick<Write<K, V>, 'mtime' | 'ttl' | 'expires'> | undefined {
    return this.#times?.get(key)
  }

  /** Removes the entries that have expired by `time`, or by now, and returns their number. */
  purge(time?: number): number {
    const heap = this.#heap
    if (heap?.first === undefined) return 0
    time ??= readClock(this.#options)
    let count = 0
    while (heap.first && heap.first.expires <= time) {
      this.#remove(heap.first.key, 'expire')
      count++
    }
    if (count > 0) this.flush()
    return count
  }

  /** Makes the writes in turn, after removing every entry if `clear` is set. */
  write(writes: Write<K, V>[], clear?: boolean): void {
    this.purge()
    try {
      if (clear) for (const key of [...this.map.keys()]) this.#remove(key, 'clear')
      for (const write of writes) {
        // What has expired already must not push out a live entry.
        if (write.ttl > 0) this.#store(write)
        else if (this.map.has(write.key)) this.#remove(write.key, 'expire')
      }
    } finally {
      this.flush()
    }
  }

  /** Removes the first of the keys, which must be present, and returns it with its value. */
  pop(keys: Iterable<K>): [K, V] | undefined {
    const entry = this.first(keys)
    if (entry) this.#remove(entry[0], 'delete')
    this.flush()
    return entry
  }

  first(keys: Iterable<K>): [K, V] | undefined {
    for (const key of keys) return [key, this.map.peek(key)!]
  }

  /** Until this is called the map evicts unheard, which the memory-speed benchmark finds faster. */
  #track(): void {
    if (this.#idle) this.map.onEvict((key, value) => this.#left(key, value, 'evict'))
    this.#idle = false
  }

  #store(write: Write<K, V>): void {
    const { key, value } = write
    const event = this.#events && {
      key,
      value,
      kind: this.map.has(key) ? 'update' : 'insert',
      oldValue: this.map.peek(key),
    }
    this.map.set(key, value, write.size)
    this.#dropTimes(key)
    if (write.mtime !== undefined) {
      this.#track()
      this.#times ??= new Map()
      this.#times.set(key, write)
      this.#heap ??= new ExpiryHeap()
      this.#heap.add(write)
    }
    this.#events?.add('set', event as MemoryCacheEvents<K, V>['set'])
  }

  #remove(key: K, reason: Reason): void {
    this.#left(key, this.map.peek(key)!, reason)
    this.map.delete(key)
  }

  #left(key: K, value: V, reason: Reason): void {
    this.#dropTimes(key)
    this.#events?.add('remove', { key, value, reason })
  }

  #dropTimes(key: K): void {
    const write = this.#times?.get(key)
    if (!write) return
    this.#times!.delete(key)
    this.#heap!.remove(write)
  }
}
