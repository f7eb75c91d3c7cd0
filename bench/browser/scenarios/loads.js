import { pick, range } from '../../random.js'
import { BUILDS, hasOption } from '../support/builds.js'
import { ensure, ensureValues, entriesOf, keyOf, thousands } from '../support/data.js'
import { interleave, sleep, time } from '../support/measure.js'
import { startWorker } from '../support/remote.js'
import { cacheOptions, ensureHits, ensureStored, openFilled, openPair } from '../support/stores.js'

const PAIR = 'lru-cache+idb-keyval'
const STORED = 5000
const LONE_CALLS = 40
const IDLE = 10

const neverCalled = key => ensure(false, `the loader ran for ${key}, which is stored`)

/** The mean µs of `call`, made for each id on a store that has committed everything and then been idle. */
async function timeLone(name, store, ids, call, finish = store.committed) {
  const values = []
  let total = 0
  for (const key of ids.map(keyOf)) {
    await sleep(IDLE)
    const [ms, value] = await time(() => call(key))
    total += ms
    values.push(value)
    await finish()
  }
  ensureValues(name, ids, values)
  return (1000 * total) / ids.length
}

/** Runs `sample` with `count` new ids a round and a loader for them, then checks the loader's runs and the disk. */
const misses = (job, stores, count, sample) =>
  interleave(job, stores, async (store, round, name) => {
    const ids = range(count, STORED + round * count)
    const values = new Map(entriesOf(ids))
    let runs = 0
    const loader = async key => {
      runs++
      return values.get(key)
    }
    const result = await sample(name, store, ids, loader)
    ensure(runs === count, `${name} ran its loader ${runs} times for ${count} misses`)
    await ensureStored(name, store, ids)
    await store.rest()
    return result
  })

export async function loadMiss(job) {
  const stores = await openFilled(job, [PAIR, 'raw'], STORED)
  const samples = await misses(job, stores, LONE_CALLS, (name, store, ids, loader) =>
    timeLone(name, store, ids, key => store.load(key, loader)),
  )
  return [{ title: 'A lone load that misses', unit: 'µs a load', samples, targets: { [PAIR]: [0.65, 1] } }]
}

export async function loadBehind(job) {
  const all = await openFilled(job, [PAIR, 'raw'], STORED)
  const isAble = ([name]) => !BUILDS[name] || hasOption(name, 'writeBehind', true)
  const samples = await misses(job, all.filter(isAble), LONE_CALLS, (name, store, ids, loader) =>
    timeLone(name, store, ids, key => store.loadBehind(key, loader), store.cache?.flush),
  )
  return [
    {
      title: 'A lone load that misses, written behind',
      unit: 'µs a load',
      samples,
      targets: { [PAIR]: [0.5, 1] },
      notes: all.filter(store => !isAble(store)).map(([name]) => `${name}: writeBehind is not supported.`),
    },
  ]
}

export async function loadBurst(job) {
  const [together, bursts] = [50, 5]
  const stores = await openFilled(job, [PAIR, 'raw'], STORED)
  const samples = await misses(job, stores, together * bursts, async (name, store, ids, loader) => {
    let total = 0
    for (let from = 0; from < ids.length; from += together) {
      const burst = ids.slice(from, from + together)
      const keys = burst.map(keyOf)
      await sleep(IDLE)
      const [ms, values] = await time(
        () => store.loadTogether?.(keys, loader) ?? Promise.all(keys.map(key => store.load(key, loader))),
      )
      ensureValues(name, burst, values)
      total += ms
    }
    return total / bursts
  })
  return [{ title: '50 loads that miss, together', unit: 'ms', samples, targets: { [PAIR]: [2.5, 5] } }]
}

export async function loadDisk(job) {
  const stores = await openFilled(job, [PAIR, 'raw'], STORED)
  const samples = await interleave(job, stores, async (store, round, name) => {
    const ids = pick(LONE_CALLS, STORED, round)
    const mean = await timeLone(name, store, ids, key => store.load(key, neverCalled))
    ensureHits(store, 'disk', ids.length)
    await store.rest()
    return mean
  })
  return [{ title: 'A lone load from disk', unit: 'µs a load', samples, targets: { [PAIR]: [0.8, 1.2] } }]
}

async function sumIds({ load }, keys, passes) {
  let sum = 0
  for (let pass = 0; pass < passes; pass++) {
    for (let index = 0; index < keys.length; index++) sum += (await load(keys[index], neverCalled)).id
  }
  return sum
}

export async function loadMemory(job) {
  const [hot, passes] = [500, 400]
  const samples = await interleave(job, await openFilled(job, [PAIR], STORED), async (store, round, name) => {
    const ids = pick(hot, STORED, round)
    const keys = ids.map(keyOf)
    ensureValues(name, ids, await Promise.all(keys.map(key => store.load(key, neverCalled))))
    await store.cache?.flush()
    const [ms, sum] = await time(() => sumIds(store, keys, passes))
    ensure(sum === passes * ids.reduce((a, b) => a + b), `${name} gave other values`)
    ensureHits(store, 'memory', passes * hot)
    await store.rest()
    return (1e6 * ms) / (passes * hot)
  })
  const targets = { [PAIR]: [0.75, 1.2] }
  return [{ title: 'An awaited load that hits memory', unit: 'ns a load', samples, targets }]
}

/** The ms from making a cache, whose database nobody has open, until it has loaded the ids. */
export async function openAndLoad(name, stored, ids) {
  const database = `${name}-${stored}`
  const keys = ids.map(keyOf)
  let cache
  const [ms, values] = await time(() => {
    cache = name === PAIR ? openPair(database) : BUILDS[name](cacheOptions(database))
    return Promise.all(keys.map(key => cache.load(key, neverCalled)))
  })
  ensureValues(name, ids, values)
  await cache.close()
  return ms
}

async function openAndLoadInWorker(...args) {
  const worker = await startWorker()
  return worker.call('openAndLoad', ...args).finally(worker.stop)
}

export async function loadOpening(job) {
  const together = 30
  const results = []
  // Values share rows, so it matters how much else is stored.
  for (const stored of [together, STORED]) {
    const stores = await openFilled(job, [PAIR], stored)
    for (const [, store] of stores) await store.close()
    const measure = open =>
      interleave(job, stores, (_, round, name) => open(name, stored, pick(together, stored, round)))
    const title = `Opening, then ${together} loads together, of ${thousands(stored)} stored`
    results.push(
      { title, unit: 'ms', samples: await measure(openAndLoad), targets: { [PAIR]: [1, 2] } },
      { title: `${title}, in a new worker`, unit: 'ms', samples: await measure(openAndLoadInWorker) },
    )
  }
  return results
}
