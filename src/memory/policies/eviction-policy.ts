/** An eviction policy of your own. It is told of each key's life, and must not call the cache. */
export interface EvictionPolicy<K> {
  /** A key entered the cache. Room was made for it first. */
  add(key: K): void
  /** A key was read, written again or touched. */
  use?(key: K): void
  /** A key left the cache: for room if `evicted`, else it was deleted, cleared or expired. */
  remove(key: K, evicted: boolean): void
  /** The keys in the order they should go, each once. Read as far as needed before any of them is removed. */
  victims(): Iterable<K>
}
