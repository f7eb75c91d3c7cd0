import { check } from '../util/check.js'
import type { EvictionPolicy } from './policies/eviction-policy.js'
import { lfu } from './policies/lfu.js'
import { random } from './policies/random.js'
import { s3Fifo } from './policies/s3-fifo.js'

/**
 * Which entry goes when room is needed, in a `MemoryCache` or as `memory.policy` of `createCache`. No policy evicts
 * the entry being written.
 *
 * - `'lru'`: the least recently used.
 * - `'s3-fifo'`: a new key that was not used again soon, so a scan spares the others. It remembers as many evicted
 *   keys as there are entries.
 * - `'lfu'`: the least often used, and among equals the least recently.
 * - `'fifo'`: the first inserted.
 * - `'mru'`: the most recently used, which suits a loop over too many to fit.
 * - `'random'`: any.
 * - A function, which is called once per cache to make a policy of your own.
 */
export type MemoryPolicy<K> =
  'lru' | 'fifo' | 'lfu' | 'mru' | 'random' | 's3-fifo' | (() => EvictionPolicy<K>)

/** The policies without a maker need only the order of the cache's entries. */
const makers = { lru: null, fifo: null, lfu, mru: null, random, 's3-fifo': s3Fifo }
const NAMES = Object.keys(makers)
const EXPECTED = `a function or one of ${NAMES.join(', ')}`

/** One cache's policy, if it needs state of its own. */
export function makePolicy<K>(
  policy: MemoryPolicy<K>,
  choose?: (count: number) => number,
): EvictionPolicy<K> | undefined {
  if (typeof policy !== 'function') {
    check(NAMES.includes(policy), 'policy', policy, EXPECTED)
    return makers[policy]?.<K>(choose)
  }
  const made = policy() as Partial<EvictionPolicy<K>> | undefined
  check(made?.add && made.remove && made.victims, 'policy()', made, 'an EvictionPolicy')
  return made as EvictionPolicy<K>
}
