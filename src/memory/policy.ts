import { check } from '../util/check.js'
import { lfu } from './policies/lfu.js'
import { random } from './policies/random.js'
import { s3Fifo } from './policies/s3-fifo.js'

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

/**
 * Which entry goes when room is needed: the least recently used (`'lru'`), the first inserted (`'fifo'`), the
 * least often used (`'lfu'`), the most recently used (`'mru'`), any (`'random'`), or one that was not used again
 * soon (`'s3-fifo'`, which withstands scans). A function is called once per cache to make a policy of your own.
 */
export type MemoryPolicy<K> =
  'lru' | 'fifo' | 'lfu' | 'mru' | 'random' | 's3-fifo' | (() => EvictionPolicy<K>)

/** The policies without a maker need only the order of the cache's entries. */
const makers = { lru: null, fifo: null, lfu, mru: null, random, 's3-fifo': s3Fifo }

/** One cache's policy, if it needs state of its own. */
export function makePolicy<K>(
  policy: MemoryPolicy<K>,
  choose?: (count: number) => number,
): EvictionPolicy<K> | undefined {
  if (typeof policy !== 'function') {
    if (!Object.hasOwn(makers, policy))
      check(false, 'policy', policy, `a function or one of ${Object.keys(makers).join(', ')}`)
    return makers[policy]?.<K>(choose)
  }
  const made = policy() as Partial<EvictionPolicy<K>> | undefined
  check(made?.add && made.remove && made.victims, 'policy()', made, 'an EvictionPolicy')
  return made as EvictionPolicy<K>
}
