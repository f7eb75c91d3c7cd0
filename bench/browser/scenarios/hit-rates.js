import { MemoryCache } from 'tabcache/memory'
import { seeded } from '../../random.js'
import { ensure, thousands } from '../support/data.js'
import { fetchTraces } from './replay.js'

const POLICIES = ['lru', 'fifo', 'lfu', 'mru', 'random', 's3-fifo']
const SIZES = [250, 1000, 4000]

function hitsOf(policy, keys, maxEntries) {
  const random = seeded(1)
  const cache = new MemoryCache({ maxEntries, policy, choose: count => Math.floor(random() * count) })
  let hits = 0
  for (const key of keys) {
    if (cache.get(key)) hits++
    else cache.set(key, true)
  }
  return hits
}

/** Bélády's rule: evict the entry whose next use is farthest off. Like the policies, it admits every miss. */
function optimalHits(keys, maxEntries) {
  const nextUses = new Array(keys.length)
  const seenAt = new Map()
  for (let index = keys.length; index--;) {
    nextUses[index] = seenAt.get(keys[index]) ?? Infinity
    seenAt.set(keys[index], index)
  }
  // An entry is known by the time of its next use. These are kept in order, so a hit is always the first.
  const held = []
  let hits = 0
  nextUses.forEach((nextUse, now) => {
    if (held[0] === now) {
      hits++
      held.shift()
    } else if (held.length === maxEntries) held.pop()
    let [low, high] = [0, held.length]
    while (low < high) {
      const middle = (low + high) >> 1
      if (held[middle] < nextUse) low = middle + 1
      else high = middle
    }
    held.splice(low, 0, nextUse)
  })
  return hits
}

export async function hitRates() {
  return (await fetchTraces()).map(({ name, keys }) => ({
    title: `Hit rates on ${name}`,
    head: ['Entries', ...POLICIES, 'optimum'],
    rows: SIZES.map(size => {
      const hits = POLICIES.map(policy => hitsOf(policy, keys, size))
      const optimum = optimalHits(keys, size)
      ensure(Math.max(...hits) <= optimum, 'a policy beat the optimum')
      return [
        thousands(size),
        ...[...hits, optimum].map(count => `${((100 * count) / keys.length).toFixed(1)}%`),
      ]
    }),
    notes: [`${thousands(keys.length)} requests for ${thousands(new Set(keys).size)} keys.`],
  }))
}
