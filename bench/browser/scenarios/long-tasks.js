import { createCache } from 'tabcache'
import { pick } from '../../random.js'
import { BUILDS } from '../support/builds.js'
import { ensure, ensureValues, entriesOf, keyOf, thousands } from '../support/data.js'
import { withDatabase } from '../support/database.js'
import { chosen, interleave, report, settle, sleep, time } from '../support/measure.js'
import { startWorker } from '../support/remote.js'
import { cacheOptions, fill, STORES } from '../support/stores.js'

const NAME = 'long-tasks'
const ENTRIES = 100_000
const BATCH = 200

/** Runs in a worker, which keeps its garbage out of the page's heap. */
export async function fillLarge() {
  const store = await STORES.tabcache(NAME)
  await fill(store, ENTRIES)
  await store.close()
}

/** The ms of each task over 50 ms that the browser reports during `work`, and the longest wait of a timer. */
async function observe(work) {
  const tasks = []
  const note = entries => tasks.push(...entries.map(entry => entry.duration))
  const observer = new PerformanceObserver(list => note(list.getEntries()))
  await sleep(0)
  observer.observe({ type: 'longtask' })
  let [last, stall] = [performance.now(), 0]
  const timer = setInterval(() => {
    const now = performance.now()
    stall = Math.max(stall, now - last)
    last = now
  }, 4)
  await work()
  await sleep(20)
  clearInterval(timer)
  note(observer.takeRecords())
  observer.disconnect()
  return { tasks, stall }
}

const layout = () =>
  withDatabase(NAME, async database => ({
    checkpoint: (await database.get('journal', 'head')).checkpoint,
    pages: await database.getAllKeys('pages'),
  }))

async function overwrite(cache, ids) {
  for (let from = 0; from < ids.length; from += BATCH) {
    const entries = entriesOf(ids.slice(from, from + BATCH))
    await Promise.all(entries.map(([key, value]) => cache.set(key, value)))
  }
}

async function phases(round) {
  const open = () => createCache(cacheOptions(NAME))
  let cache
  const startUp = await observe(async () => {
    cache = open()
    await cache.get(keyOf(0))
    await cache.sync()
  })
  ensure(cache.stats().disk.entries === ENTRIES, 'the directory is not loaded')

  // Closing does the maintenance that is due, and waits for it.
  const before = await layout()
  const few = pick(ENTRIES / 20, ENTRIES, round)
  const checkpoint = await observe(() => overwrite(cache, few).then(cache.close))
  ensure((await layout()).checkpoint > before.checkpoint, 'no checkpoint was written')

  cache = open()
  await cache.sync()
  const many = pick(0.6 * ENTRIES, ENTRIES, round)
  const compaction = await observe(() => overwrite(cache, many).then(cache.close))
  const left = new Set((await layout()).pages)
  const gone = before.pages.filter(page => !left.has(page))
  ensure(gone.length > before.pages.length / 2, 'no pages were compacted')

  cache = open()
  const some = pick(100, ENTRIES, round)
  ensureValues('tabcache', some, await cache.getMany(some.map(keyOf)))
  await cache.close()
  return { 'start-up': startUp, checkpoint, compaction }
}

async function prepare() {
  const worker = await startWorker()
  await worker.call('fillLarge').finally(worker.stop)

  // Our tasks start from IndexedDB events, so the browser must report that kind.
  const blocked = await observe(async () => {
    await layout()
    for (const end = performance.now() + 60; performance.now() < end;);
  })
  ensure(blocked.tasks.length, 'the browser did not report a task of 60 ms')
}

export async function listTasks(job) {
  await prepare()
  const samples = await interleave(job, chosen(job, BUILDS), async (create, _, name) => {
    const cache = create(cacheOptions(NAME))
    await cache.sync()
    await settle()
    let timed
    const { tasks, stall } = await observe(async () => {
      timed = await time(() => cache.list())
    })
    const [ms, entries] = timed
    ensure(entries.length === ENTRIES, `${name} listed ${entries.length} entries`)
    await cache.close()
    return { tasks, stall, ms }
  })
  const figures = Object.entries(samples).flatMap(([name, rounds]) => [
    {
      label: `${name}, tasks over 50 ms`,
      samples: rounds.map(({ tasks }) => tasks.length),
      atMost: name === 'tabcache' ? 0 : undefined,
    },
    {
      label: `${name}, the longest of those`,
      samples: rounds.map(({ tasks }) => Math.max(0, ...tasks)),
      unit: 'ms',
    },
    { label: `${name}, longest wait of a 4 ms timer`, samples: rounds.map(({ stall }) => stall), unit: 'ms' },
    { label: `${name}, the whole call`, samples: rounds.map(({ ms }) => ms), unit: 'ms' },
  ])
  return [{ title: `list() of ${thousands(ENTRIES)} entries`, figures }]
}

export async function longTasks({ rounds }) {
  await prepare()
  const seen = []
  for (let round = 0; round < rounds; round++) {
    seen.push(await phases(round))
    await report()
  }
  const figures = Object.keys(seen[0]).flatMap(phase => [
    { label: `${phase}, tasks over 50 ms`, samples: seen.map(round => round[phase].tasks.length), atMost: 0 },
    {
      label: `${phase}, longest wait of a 4 ms timer`,
      samples: seen.map(round => round[phase].stall),
      unit: 'ms',
    },
  ])
  return [{ title: `The main thread at ${thousands(ENTRIES)} entries`, figures }]
}
