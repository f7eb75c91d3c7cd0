import { range } from '../../random.js'
import { ensure, entriesOf, keyOf, valueOf } from '../support/data.js'
import { chosen, interleave, time } from '../support/measure.js'
import { openTab } from '../support/remote.js'
import { ensureStored, STORES } from '../support/stores.js'
import { together } from './writes.js'

const CONTENDERS = {
  tabcache: STORES.tabcache,
  baseline: STORES.baseline,
  'idb-keyval': STORES['idb-keyval'],
}
const EXCHANGES = 50
const WRITES = 4000
const BATCH = 50

/** A store whose `onChange` hears another tab's writes. idb-keyval gets the channel that an app would add. */
async function openShared(name, onChange) {
  const store = await CONTENDERS[name](`delay-${name}`)
  if (store.cache) {
    store.cache.on('set', ({ key, source }) => source === 'remote' && onChange(key))
    return store
  }
  const channel = new BroadcastChannel('delay')
  channel.onmessage = ({ data }) => onChange(data)
  return { ...store, set: (key, value) => store.set(key, value).then(() => channel.postMessage(key)) }
}

let writer

/** What the other tabs do. */
export const tabTasks = {
  async echo(name) {
    const store = await openShared(name, async key => store.set(`${key} echo`, await store.get(key)))
  },
  async prepare(name, database, ids) {
    writer = { store: await CONTENDERS[name](database), entries: entriesOf(ids) }
  },
  async write() {
    const { store, entries } = writer
    for (let from = 0; from < entries.length; from += BATCH) {
      const batch = entries.slice(from, from + BATCH)
      await (store.cache ? together(store, batch) : store.setMany(batch))
    }
  },
  close: () => writer.store.close(),
}

export async function tabsDelay(job) {
  const tab = await openTab()
  const contenders = []
  let heard
  for (const [name] of chosen(job, CONTENDERS)) {
    await tab.call('echo', name)
    contenders.push([name, await openShared(name, key => heard(key))])
  }
  // There and back on one clock, since two tabs' clocks may differ by more than the delay.
  const samples = await interleave(job, contenders, async (store, round, name) => {
    const [ms] = await time(async () => {
      for (const id of range(EXCHANGES, round * EXCHANGES)) {
        const echoed = new Promise(resolve => (heard = resolve))
        const [, key] = await Promise.all([store.set(keyOf(id), valueOf(id)), echoed])
        ensure((await store.get(key))?.id === id, `${name} echoed another value`)
      }
    })
    return ms / (2 * EXCHANGES)
  })
  const notes = ['idb-keyval is helped by a BroadcastChannel message after each write.']
  return [{ title: 'From set until another tab has the value', unit: 'ms', samples, notes }]
}

export async function tabsThroughput(job) {
  const tabs = []
  const results = []
  for (const count of [1, 4, 8]) {
    while (tabs.length < count) tabs.push(await openTab())
    const share = WRITES / count
    const everyTab = task => Promise.all(tabs.map(tab => tab.call(task)))
    const samples = await interleave(job, chosen(job, CONTENDERS), async (open, _, name) => {
      const database = crypto.randomUUID()
      await Promise.all(
        tabs.map((tab, index) => tab.call('prepare', name, database, range(share, index * share))),
      )
      const [ms] = await time(() => everyTab('write'))
      await everyTab('close')
      const store = await open(database)
      await ensureStored(name, store, range(WRITES))
      ensure(!store.cache || store.cache.stats().disk.entries === WRITES, 'tabcache lost writes')
      await store.close()
      return (1000 * ms) / WRITES
    })
    results.push({ title: `Writes from ${count} tab${count > 1 ? 's' : ''}`, unit: 'µs a write', samples })
  }
  results.at(-1).notes = [
    `Each tab writes ${BATCH} values at a time: tabcache by set, idb-keyval by setMany.`,
  ]
  return results
}
