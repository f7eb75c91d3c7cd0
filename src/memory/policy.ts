/** An eviction policy of your own. It is told of each key's life, and must not change the cache. */
export interface EvictionPolicy<K> {
  /** A key entered the cache. Room was made for it first. */
  add(key: K): void
  /** A key was read, written again or touched. */
  use?(key: K): void
  /** A key left the cache: for room if `evicted`, else it was deleted, cleared or expired. */
  remove(key: K, evicted: boolean): void
  /** The keys in the order they should go. Asked anew for each eviction, and read only as far as needed. */
  victims(): Iterable<K>
}

/**
 * Which entry goes when room is needed: the least recently used (`'lru'`), the first inserted (`'fifo'`), the
 * least often used (`'lfu'`), the most recently used (`'mru'`), any (`'random'`), or one that was not used again
 * soon (`'s3-fifo'`, which withstands scans). A function is called once per cache to make a policy of your own.
 */
export type MemoryPolicy<K> =
  'lru' | 'fifo' | 'lfu' | 'mru' | 'random' | 's3-fifo' | (() => EvictionPolicy<K>)
