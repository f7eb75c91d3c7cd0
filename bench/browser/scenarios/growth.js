import { createStore, get } from 'idb-keyval'
import { pick, range } from '../../random.js'
import { BUILDS } from '../support/builds.js'
import { BURST, ensure, ensureValues, keyOf, valueOf } from '../support/data.js'
import { interleave, time } from '../support/measure.js'
import { startWorker } from '../support/remote.js'
import { buildsAt, growthFigures, labelOf } from '../support/sizes.js'
import { cacheOptions, fill, openFilled, STORES } from '../support/stores.js'
import { evicting, timeWrites } from './writes.js'

const SMALL = 5000
const SUSTAINED = 50_000

/** Runs in a new worker, where no code is warm and no connection open. */
export async function firstHit(name, size, id) {
  const database = `${name}-${size}`
  const [ms, value] = await time(() =>
    BUILDS[name]
      ? BUILDS[name](cacheOptions(database, { disk: size })).get(keyOf(id))
      : get(keyOf(id), createStore(database, 'values')),
  )
  ensureValues(name, [id], [value])
  return ms
}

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
  const ours = stores.filter(([, { name }]) => BUILDS[name])
  return {
    title: `An evicting write, over ${SUSTAINED / BURST} bursts`,
    figures: await evict({ rounds: Math.min(job.rounds, 3) }, ours, SUSTAINED, inBursts, atMost),
  }
}

export const growthStartup = async job => [await startUp(job, await openSizes(job, 50_000), 2)]

/** Runs in a new worker. The disk has room for as many entries again. */
export async function firstMiss(name, size, id) {
  const value = valueOf(id)
  let cache
  const [ms, loaded] = await time(() => {
    cache = BUILDS[name](cacheOptions(`${name}-${size}`, { disk: 2 * size }))
    return cache.load(keyOf(id), async () => value)
  })
  ensureValues(name, [id], [loaded])
  await cache.sync()
  ensure(cache.stats().loads === 1 && cache.stats().disk.entries === id + 1, `${name} did not store its load`)
  await cache.close()
  return ms
}

export async function growthMiss(job) {
  const caches = await buildsAt(job, [8000, 80_000], 'entries', async (name, size) => {
    const store = await STORES[name](`${name}-${size}`, { disk: 2 * size })
    await fill(store, size)
    await store.close()
  })
  const samples = await interleave(job, caches, async ({ name, size }, round) => {
    const worker = await startWorker()
    return worker.call('firstMiss', name, size, size + round).finally(worker.stop)
  })
  return [{ title: 'Opening, then a load that misses', figures: growthFigures(caches, samples, 'ms', 2) }]
}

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
