import { range, seeded } from '../../random.js'
import { ensure, valueOf } from '../support/data.js'
import { interleave, mapValues, time } from '../support/measure.js'
import { ensureHits, openFilled } from '../support/stores.js'

const SIZES = [
  { label: '100 kB', kilobytes: 100, count: 20 },
  { label: '10 MB', kilobytes: 10_000, count: 1 },
]

const SHAPES = {
  records: {
    make: (kilobytes, seed) => range(kilobytes).map(id => valueOf(id, seed)),
    same: (found, value) => JSON.stringify(found) === JSON.stringify(value),
  },
  bytes: {
    make(kilobytes, seed) {
      const random = seeded(seed)
      return new Uint8Array(1000 * kilobytes).map(() => 256 * random())
    },
    same: (found, value) => found?.length === value.length && value.every((byte, at) => byte === found[at]),
  },
}

/** The ms to write one value and the ms to read it back from disk. */
async function writeAndRead(name, store, entries, same) {
  const [writing] = await time(async () => {
    for (const [key, value] of entries) await store.set(key, value)
  })
  await store.rest()
  const found = []
  const [reading] = await time(async () => {
    for (const [key] of entries) found.push(await store.get(key))
  })
  entries.forEach(([key, value], index) => ensure(same(found[index], value), `${name} for ${key}`))
  ensureHits(store, 'disk', entries.length)
  await store.rest()
  return { set: writing / entries.length, get: reading / entries.length }
}

export async function largeValues(job) {
  const stores = await openFilled(job, ['idb-keyval', 'Dexie', 'localForage'], 0)
  const results = []
  for (const { label, kilobytes, count } of SIZES) {
    for (const [shape, { make, same }] of Object.entries(SHAPES)) {
      const values = range(count).map(seed => make(kilobytes, seed))
      const pairs = await interleave(job, stores, (store, round, name) => {
        const entries = values.map((value, index) => [`${label} ${shape} ${round} ${index}`, value])
        return writeAndRead(name, store, entries, same)
      })
      for (const call of ['set', 'get']) {
        const samples = mapValues(pairs, rounds => rounds.map(pair => pair[call]))
        results.push({ title: `One ${call} of ${label} of ${shape}`, unit: 'ms', samples })
      }
    }
  }
  return results
}
