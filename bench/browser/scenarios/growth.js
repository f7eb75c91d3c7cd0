import { createStore, get } from 'idb-keyval'
import { createCache } from 'tabcache'
import { pick, range } from '../../random.js'
import { BURST, ensureValues, keyOf, thousands } from '../support/data.js'
import { interleave, ratios, time } from '../support/measure.js'
import { startWorker } from '../support/remote.js'
import { cacheOptions, openFilled } from '../support/stores.js'
import { evicting, timeWrites } from './writes.js'

const SMALL = 5000
const SUSTAINED = 50_000

/** Runs in a new worker, where no code is warm and no connection open. */
export async function firstHit(name, size, id) {
  const database = `${name}-${size}`
  const [ms, value] = await time(() =>
    name === 'tabcache'
      ? createCache(cacheOptions(database, { disk: size })).get(keyOf(id))
      : get(keyOf(id), createStore(database, 'values')),
  )
  ensureValues(name, [id], [value])
  return ms
}

const labelOf = (name, size) => `${name}, ${thousands(size)} entries`

/** Full stores of the small size and of a larger one, as `[label, { name, size, store }]`. */
async function openSizes(job, large) {
  const stores = []
  for (const size of [SMALL, large]) {
    for (const [name, store] of await openFilled(job, ['idb-keyval'], size, { disk: size })) {
      stores.push([labelOf(name, size), { name, size, store, nextId: size }])
    }
  }
  return stores
}

function growthFigures(stores, samples, unit, atMost) {
  return stores
    .filter(([, { size }]) => size > SMALL)
    .flatMap(([large, { name }]) => {
      const small = labelOf(name, SMALL)
      return [
        { label: small, samples: samples[small], unit },
        { label: large, samples: samples[large], unit },
        {
          label: `${name}, growth`,
          samples: ratios(samples[large], samples[small]),
          unit: '×',
          atMost: name === 'tabcache' ? atMost : undefined,
        },
      ]
    })
}

async function startUp(job, stores, atMost) {
  for (const [, { store }] of stores) await store.close()
  const samples = await interleave(job, stores, async ({ name, size }, round) => {
    const [id] = pick(1, size, round)
    const worker = await startWorker()
    return worker.call('firstHit', name, size, id).finally(worker.stop)
  })
  return { title: 'Opening to the first disk hit', figures: growthFigures(stores, samples, 'ms', atMost) }
}

async function evict(job, stores, count, write, atMost) {
  const samples = await interleave(job, stores, (full, _, label) => {
    const ids = range(count, full.nextId)
    full.nextId += count
    return timeWrites(label, full.store, ids, write)
  })
  return growthFigures(stores, samples, 'µs', atMost)
}

async function evictingBurst(job, stores, atMost) {
  return {
    title: 'An evicting write, in one burst',
    figures: await evict(job, stores, BURST, evicting, atMost),
    notes: ['idb-keyval makes one setMany and evicts nothing.'],
  }
}

/** Long enough to replace every entry, so that the time includes checkpoints and reclaiming. */
async function evictingSustained(job, stores, atMost) {
  const inBursts = async (store, entries) => {
    for (let from = 0; from < entries.length; from += BURST) {
      await evicting(store, entries.slice(from, from + BURST))
    }
  }
  const ours = stores.filter(([, { name }]) => name === 'tabcache')
  return {
    title: `An evicting write, over ${SUSTAINED / BURST} bursts`,
    figures: await evict({ rounds: Math.min(job.rounds, 3) }, ours, SUSTAINED, inBursts, atMost),
  }
}

export const growthStartup = async job => [await startUp(job, await openSizes(job, 50_000), 2)]

export async function growthEvicting(job) {
  const stores = await openSizes(job, 50_000)
  return [await evictingBurst(job, stores, 1.5), await evictingSustained(job, stores, 1.5)]
}

export async function huge(job) {
  const stores = await openSizes(job, 500_000)
  const opening = await startUp(job, stores)
  for (const [, { store }] of stores) await store.rest()
  return [opening, await evictingBurst(job, stores)]
}
