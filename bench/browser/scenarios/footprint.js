import { range, seeded, skewed } from '../../random.js'
import { BUILDS } from '../support/builds.js'
import { ensure, keyOf, thousands, valueOf } from '../support/data.js'
import { storedBytes } from '../support/database.js'
import { chosen, report, sleep } from '../support/measure.js'
import { cacheOptions, fill, STORES } from '../support/stores.js'

const ENTRIES = 100_000
/** Longer than the cache waits before its quiet-time work, and than that work takes. */
const SETTLING = 3000

async function heapUsed() {
  for (let pass = 0; pass < 3; pass++) {
    await sleep(50)
    globalThis.gc()
  }
  return performance.memory.usedJSHeapSize
}

async function keyBytes() {
  const keys = structuredClone(range(ENTRIES).map(keyOf))
  const withKeys = await heapUsed()
  keys.fill(0)
  return (withKeys - (await heapUsed())) / keys.length
}

/** The heap that an open cache holds for each entry, once `use` has run. Memory holds one value. */
async function heapPerEntry(createCache, name, ttl, use) {
  const before = await heapUsed()
  const cache = createCache(cacheOptions(name, { memory: 1, ttl }))
  await use(cache)
  await sleep(SETTLING)
  const bytes = (await heapUsed()) - before
  ensure(cache.stats().disk.entries === ENTRIES, 'the cache is not full')
  await cache.close()
  await report()
  return bytes / ENTRIES
}

export async function heap() {
  const key = await keyBytes()
  const write = cache => fill({ setMany: cache.setMany, rest: cache.flush }, ENTRIES)
  const figures = []
  for (const [name, ttl] of Object.entries({ 'no ttl': undefined, 'with a ttl': 86_400_000 })) {
    for (const [when, use] of Object.entries({ 'writing them': write, 'start-up': cache => cache.sync() })) {
      const samples = [(await heapPerEntry(BUILDS.tabcache, name, ttl, use)) - key]
      figures.push({ label: `${name}, after ${when}`, samples, unit: 'B', atMost: 200 })
    }
  }
  const notes = [`A key takes ${key.toFixed(0)} B more.`]
  return [{ title: `Heap for each of ${thousands(ENTRIES)} entries, beyond its key`, figures, notes }]
}

export async function taggedHeap(job) {
  const key = await keyBytes()
  const figures = []
  for (const [build, createCache] of chosen(job, BUILDS)) {
    for (const [shape, sharing] of Object.entries({ 'a tag of its own': 1, 'four to a tag': 4 })) {
      const tagOf = id => ['tag', id % (ENTRIES / sharing)].join(':')
      const tagged = ([key, value]) => [key, value, { tags: [tagOf(value.id)] }]
      const write = cache =>
        fill({ setMany: entries => cache.setMany(entries.map(tagged)), rest: cache.flush }, ENTRIES)
      for (const [when, use] of Object.entries({
        'writing them': write,
        'start-up': cache => cache.sync(),
      })) {
        // An index that is built at the first use of a tag counts too.
        const useWithTag = async cache => {
          await use(cache)
          ensure((await cache.keys({ tag: tagOf(0) })).length === sharing, `${build} lost a tag`)
        }
        const samples = [(await heapPerEntry(createCache, `${build} ${shape}`, undefined, useWithTag)) - key]
        const atMost = build === 'tabcache' ? 200 : undefined
        figures.push({ label: `${build}, ${shape}, after ${when}`, samples, unit: 'B', atMost })
      }
    }
  }
  const notes = [`A key takes ${key.toFixed(0)} B more. The text of the tags is counted.`]
  return [
    { title: `Heap for each of ${thousands(ENTRIES)} entries with one tag, beyond its key`, figures, notes },
  ]
}

async function liveBytes(cache) {
  let bytes = 0
  for await (const [key, value] of cache.entries()) {
    ensure(key === keyOf(value.id), `another value for ${key}`)
    ensure(JSON.stringify(value) === JSON.stringify(valueOf(value.id, value.revision)), `a changed ${key}`)
    bytes += JSON.stringify([key, value]).length
  }
  return bytes
}

export async function churn() {
  const [limit, batch, batches] = [5000, 200, 500]
  const { cache, close } = await STORES.tabcache('churn', { disk: limit })
  const random = seeded(1)
  const draw = skewed(4 * limit, 2)
  const operate = revision => {
    const [id, kind] = [draw(), random()]
    if (kind < 0.02) return cache.delete(keyOf(id))
    return kind < 0.25 ? cache.get(keyOf(id)) : cache.set(keyOf(id), valueOf(id, revision))
  }
  const during = []
  for (let revision = 1; revision <= batches; revision++) {
    await Promise.all(range(batch).map(() => operate(revision)))
    if (revision % 50) continue
    during.push((await storedBytes('churn')) / (await liveBytes(cache)))
    await report()
  }
  await sleep(SETTLING)
  const [stored, live] = [await storedBytes('churn'), await liveBytes(cache)]
  const counted = cache.stats().disk.bytes
  const estimate = await navigator.storage?.estimate?.()
  await close()
  const megabytes = (label, bytes) => ({ label, samples: [bytes / 1e6], unit: 'MB' })
  const figures = [
    megabytes('live keys and values, as JSON', live),
    megabytes('all rows, as JSON', stored),
    megabytes('stats().disk.bytes', counted),
    ...(estimate ? [megabytes('storage.estimate()', estimate.usage)] : []),
    { label: 'rows over live, along the way', samples: during, unit: '×' },
    { label: 'rows over live, at the end', samples: [stored / live], unit: '×', atMost: 2 },
  ]
  const title = `Storage after ${thousands(batch * batches)} operations on ${thousands(limit)} entries`
  return [{ title, figures, notes: estimate ? [] : ['This browser has no storage.estimate().'] }]
}
