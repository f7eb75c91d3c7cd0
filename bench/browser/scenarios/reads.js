import { pick } from '../../random.js'
import { BURST, ensure, ensureValues, keyOf, thousands } from '../support/data.js'
import { interleave, time } from '../support/measure.js'
import { ensureHits, openFilled } from '../support/stores.js'

const STORED = 10_000
const PEERS = ['idb-keyval', 'Dexie', 'localForage', 'lru-cache-idb']

const together = (store, keys) => Promise.all(keys.map(key => store.get(key)))

async function oneByOne(store, keys) {
  const values = []
  for (const key of keys) values.push(await store.get(key))
  return values
}

async function fromDisk(job, stored, count, read) {
  return interleave(job, await openFilled(job, PEERS, stored), async (store, round, name) => {
    const ids = pick(count, stored, round)
    const keys = ids.map(keyOf)
    const [ms, values] = await time(() => read(store, keys))
    ensureValues(name, ids, values)
    ensureHits(store, 'disk', count)
    await store.rest()
    return (1000 * ms) / count
  })
}

export async function getBurst(job) {
  const results = []
  // Values share rows, so the share of the store that a burst reads matters.
  for (const stored of [BURST, STORED]) {
    results.push({
      title: `Burst of get from disk, of ${thousands(stored)} stored`,
      unit: 'µs a read',
      samples: await fromDisk(job, stored, BURST, together),
      targets: { 'idb-keyval': [3, 6] },
    })
  }
  return results
}

export async function getAwaited(job) {
  const samples = await fromDisk(job, STORED, 300, oneByOne)
  const targets = { 'idb-keyval': [0.7, 1] }
  return [{ title: 'One awaited get from disk', unit: 'µs a read', samples, targets }]
}

async function sumIds(store, keys, passes) {
  let sum = 0
  for (let pass = 0; pass < passes; pass++) {
    for (let index = 0; index < keys.length; index++) sum += (await store.get(keys[index])).id
  }
  return sum
}

export async function getMemory(job) {
  const hot = 500
  const stores = await openFilled(job, ['idb-keyval', 'lru-cache-idb', 'lru-cache+idb-keyval'], BURST)
  const samples = await interleave(job, stores, async (store, round, name) => {
    const ids = pick(hot, BURST, round)
    const keys = ids.map(keyOf)
    const passes = name === 'idb-keyval' ? 1 : 400
    ensureValues(name, ids, await together(store, keys))
    const [ms, sum] = await time(() => sumIds(store, keys, passes))
    ensure(sum === passes * ids.reduce((a, b) => a + b), `${name} gave other values`)
    ensureHits(store, 'memory', passes * hot)
    await store.rest()
    return (1e6 * ms) / (passes * hot)
  })
  return [
    {
      title: 'Awaited get that hits memory',
      unit: 'ns a read',
      samples,
      targets: { 'idb-keyval': [500, 2000] },
      notes: ['idb-keyval has no memory tier, and reads from disk.'],
    },
  ]
}
