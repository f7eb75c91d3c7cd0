import { ensure, ensureValues, keyOf, thousands, valueOf } from '../support/data.js'
import { chosen, interleave, time } from '../support/measure.js'
import { STORES } from '../support/stores.js'

const { tabcache, baseline, 'lru-cache+idb-keyval': layered, 'lru-cache-idb': lruCacheIdb } = STORES
const CONTENDERS = { tabcache, baseline, 'lru-cache+idb-keyval': layered, 'lru-cache-idb': lruCacheIdb }
const WARM_UP_REQUESTS = 500

export const fetchTraces = async () => (await fetch('/traces')).json()

/** Reads each key in turn and writes it after a miss. Resolves to the hits, once all is committed. */
async function play(store, requests, behind) {
  const hits = []
  const writes = []
  for (const { id, key, value } of requests) {
    const found = await store.get(key)
    if (found !== undefined) hits.push([id, found])
    else if (behind) writes.push(store.setBehind(key, value))
    else await store.set(key, value)
  }
  await Promise.all(writes)
  await store.committed()
  return hits
}

async function replay(job, trace, behind) {
  const ids = trace.keys.slice(0, job.requests)
  const items = new Map([...new Set(ids)].map(id => [id, { id, key: keyOf(id), value: valueOf(id) }]))
  const limits = { memory: Math.ceil(items.size / 10), disk: Math.ceil(items.size / 2) }
  const hitRates = {}
  const samples = await interleave(job, chosen(job, CONTENDERS), async (open, round, name) => {
    const requests = (round ? ids : ids.slice(0, WARM_UP_REQUESTS)).map(id => items.get(id))
    const store = await open(crypto.randomUUID(), limits)
    const [ms, hits] = await time(() => play(store, requests, behind))
    ensureValues(
      name,
      hits.map(hit => hit[0]),
      hits.map(hit => hit[1]),
    )
    ensure(!(store.cache?.stats().disk.entries > limits.disk), 'tabcache is over its limit')
    await store.close()
    hitRates[name] = `${name} ${((100 * hits.length) / requests.length).toFixed(1)}%`
    return (1000 * ms) / requests.length
  })
  return {
    title: `Replay of ${trace.name}, ${behind ? 'writing behind' : 'awaiting each write'}`,
    unit: 'µs a request',
    samples,
    targets: { 'lru-cache+idb-keyval': [1, 3], 'lru-cache-idb': [1, 3] },
    notes: [
      `${thousands(ids.length)} of ${thousands(trace.keys.length)} requests, for ${thousands(items.size)} keys. ` +
        `Hits: ${Object.values(hitRates).join(', ')}.`,
    ],
  }
}

const replayAll = behind => async job => {
  const results = []
  for (const trace of await fetchTraces()) results.push(await replay(job, trace, behind))
  return results
}

export const replayAwaited = replayAll(false)
export const replayBehind = replayAll(true)
