import { expect, test } from 'vitest'
import { eventually, range, useChromium } from '../../support/browser-lab/index.js'
import { DISK, Soak } from './soak.js'
import { ACCOUNTS, KEYS } from './workload.js'

const FULL = process.env.npm_lifecycle_event === 'test:soak'
const OPERATIONS = Number(process.env.SOAK_OPERATIONS ?? (FULL ? 100_000 : 10_000))
const SEED = Number(process.env.SOAK_SEED ?? 1 + Math.floor(Math.random() * 1e9))
const ROUNDS = 5
const KILLS_A_ROUND = Math.ceil(OPERATIONS / ROUNDS / 2000)

const lab = useChromium()

/** Measures the rows themselves, not what the cache says of them. */
async function measureRows() {
  const { journal, pages, chunks } = await raw.rows()
  const bytes = values => values.reduce((sum, value) => sum + (value?.length ?? 0), 0)
  const live = await Promise.all((await cache.keys()).map(key => cache.peek(key)))
  return {
    journalRows: journal.length,
    journalBytes: JSON.stringify(journal).length,
    chunks: chunks.length,
    storedBytes: bytes(pages.flatMap(([, page]) => page.values)),
    liveBytes: bytes(live),
  }
}

async function measureHeap(tab) {
  await tab.run(() => void events.splice(0))
  await lab.devtools.send(tab, 'HeapProfiler.collectGarbage')
  return (await lab.devtools.send(tab, 'Runtime.getHeapUsage')).usedSize
}

const title = `eight tabs and a worker make ${OPERATIONS} operations while tabs are killed (SOAK_SEED=${SEED})`

test(title, { timeout: 120_000 + 20 * OPERATIONS }, async () => {
  const soak = new Soak(lab, SEED)
  await soak.start()
  const { counts, worker } = soak

  const samples = []
  for (const round of range(ROUNDS)) {
    await soak.run((OPERATIONS * (round + 1)) / ROUNDS - counts.operations, KILLS_A_ROUND)
    const rows = await worker.run(measureRows)
    samples.push({ operations: counts.operations, ...rows, heapBytes: await measureHeap(soak.tabs[0]) })
  }
  if (FULL) console.table(samples)
  if (FULL) console.table([counts])
  expect(counts.kills).toBe(ROUNDS * KILLS_A_ROUND)
  expect(counts.evictions).toBeGreaterThan(0)

  // A tab may have died between its commit and its message. After one more message, memory agrees with no sync.
  await worker.run(() => cache.update('counter', count => count))
  const [fresh] = await lab.tabs(1)
  const readAll = [{ kind: 'getMany', keys: KEYS, writes: [] }]
  const [truth] = await soak.perform(fresh, readAll)
  const outdated = (keys, truth) =>
    keys.filter((key, i) => ![undefined, truth[i]].includes(cache.getSync(key)?.id))
  for (const context of soak.contexts) {
    await eventually(() => context.run(outdated, KEYS, truth)).toEqual([])
    expect(await soak.perform(context, readAll)).toEqual([truth])
  }

  const entries = await fresh.cache.list()
  expect(entries).toHaveLength(truth.filter(Boolean).length + ACCOUNTS.length + 1)
  expect(entries.length).toBeLessThanOrEqual(DISK.maxEntries)
  expect(entries.reduce((sum, { size }) => sum + size, 0)).toBeLessThanOrEqual(DISK.maxBytes)

  const [counter, ...balances] = await fresh.cache.getMany(['counter', ...ACCOUNTS])
  expect(counter).toBeGreaterThanOrEqual(counts.increments)
  expect(counter).toBeLessThanOrEqual(counts.increments + counts.incrementsInDoubt)
  expect(balances.reduce((sum, balance) => sum + balance)).toBe(0)

  for (const sample of samples) {
    expect(sample.journalRows).toBeLessThan(1000)
    expect(sample.chunks).toBeLessThan(10)
    expect(sample.storedBytes).toBeLessThan(2 * sample.liveBytes)
    expect(sample.heapBytes).toBeLessThan(samples[0].heapBytes + 2_000_000)
  }
})
