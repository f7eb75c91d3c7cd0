import { range } from '../../random.js'
import { BURST, ensure, entriesOf } from '../support/data.js'
import { interleave, time } from '../support/measure.js'
import { ensureStored, openFilled } from '../support/stores.js'

const STORED = 5000
const PEERS = ['idb-keyval', 'Dexie', 'localForage', 'lru-cache-idb']

export const together = (store, entries) =>
  Promise.all(entries.map(([key, value]) => store.setBehind(key, value)))

async function oneByOne(store, entries) {
  for (const [key, value] of entries) await store.set(key, value)
}

/** A burst of `set` for tabcache, which has to evict as many, and one bulk write for a peer. */
export async function evicting(store, entries) {
  if (!store.cache) return store.setMany(entries)
  const evictions = () => store.cache.stats().disk.evictions
  const before = evictions()
  await together(store, entries)
  ensure(evictions() - before === entries.length, `tabcache evicted ${evictions() - before} entries`)
}

/** The µs for each new entry, until all are committed. */
export async function timeWrites(name, store, ids, write) {
  const entries = entriesOf(ids)
  const [ms] = await time(() => write(store, entries).then(store.committed))
  // Earlier ones may have been evicted since.
  await ensureStored(name, store, ids.slice(-BURST))
  return (1000 * ms) / ids.length
}

async function compare(job, { peers, limits, count, write }) {
  const stores = await openFilled(job, peers, STORED, limits)
  return interleave(job, stores, (store, round, name) =>
    timeWrites(name, store, range(count, STORED + round * count), write),
  )
}

export async function setBurst(job) {
  const samples = await compare(job, { peers: PEERS, count: BURST, write: together })
  return [{ title: 'Burst of set', unit: 'µs a write', samples, targets: { 'idb-keyval': [20, 50] } }]
}

export async function setEvicting(job) {
  const peers = ['idb-keyval', 'Dexie']
  const samples = await compare(job, { peers, limits: { disk: STORED }, count: BURST, write: evicting })
  return [
    {
      title: 'Burst of set into a full cache',
      unit: 'µs a write',
      samples,
      targets: { 'idb-keyval': [2.5, 5] },
      notes: ['The peers make one bulk write (setMany, bulkPut) and evict nothing.'],
    },
  ]
}

export async function setAwaited(job) {
  const samples = await compare(job, { peers: [...PEERS, 'raw'], count: 200, write: oneByOne })
  return [{ title: 'One awaited set', unit: 'µs a write', samples, targets: { 'idb-keyval': [0.7, 1] } }]
}
