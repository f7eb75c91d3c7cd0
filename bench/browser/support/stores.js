// Each persistent contender behind one interface:
//   get(key), set(key, value)  the library's own calls; `set` resolves at its commit
//   setBehind(key, value)      where a library has a quicker write that `committed` has to finish
//   load(key, loader)          the stored value, or else the loader's, once that is committed
//   loadBehind(key, loader)    the same, without waiting for the commit
//   setMany(entries)           its quickest bulk write
//   committed()                resolves once all that was written is committed
//   rest()                     finishes its background work and empties its memory
//   close()
import Dexie from 'dexie'
import * as keyval from 'idb-keyval'
import localforage from 'localforage'
import { LRUCache } from 'lru-cache'
import { createCacheIdb } from 'lru-cache-idb'
import { range } from '../../random.js'
import { BUILDS } from './builds.js'
import { BURST, ensure, ensureValues, entriesOf, keyOf } from './data.js'
import { chosen } from './measure.js'
import { openRaw } from './raw.js'

const NO_LIMIT = 10_000_000
const nothing = async () => {}
const store = methods => ({
  setBehind: methods.set,
  committed: nothing,
  rest: nothing,
  close: nothing,
  ...methods,
})

export const cacheOptions = (name, { memory = 1000, disk = NO_LIMIT, ttl } = {}) => ({
  name,
  ttl,
  memory: { maxEntries: memory },
  disk: { maxEntries: disk, maxBytes: Infinity },
})

const WRITE_BEHIND = { writeBehind: true }

const build = createCache => async (name, limits) => {
  const self = store({
    setMany: async entries => ensure(await self.cache.setMany(entries), 'tabcache did not store a batch'),
    async rest() {
      await self.close()
      await open()
    },
    async close() {
      await self.cache.close()
      if (failure) throw new Error(`tabcache had an error event: ${failure}\n${failure.stack}`)
    },
  })
  let failure
  async function open() {
    const cache = createCache(cacheOptions(name, limits))
    cache.on('error', error => (failure ??= error))
    const loadBehind = (key, loader) => cache.load(key, loader, WRITE_BEHIND)
    Object.assign(self, {
      cache,
      get: cache.get,
      set: cache.set,
      setBehind: cache.set,
      load: cache.load,
      loadBehind,
    })
    await cache.sync()
    ensure(cache.status.state === 'persistent', `tabcache has no disk: ${cache.status.reason}`)
  }
  await open()
  return self
}

async function idbKeyval(name) {
  const table = keyval.createStore(name, 'values')
  await keyval.get('', table)
  return store({
    get: key => keyval.get(key, table),
    set: (key, value) => keyval.set(key, value, table),
    setMany: entries => keyval.setMany(entries, table),
  })
}

async function dexie(name) {
  const database = new Dexie(name)
  database.version(1).stores({ values: '' })
  await database.open()
  const table = database.table('values')
  return store({
    get: key => table.get(key),
    set: (key, value) => table.put(value, key),
    setMany: entries =>
      table.bulkPut(
        entries.map(entry => entry[1]),
        entries.map(entry => entry[0]),
      ),
  })
}

async function localForage(name) {
  const forage = localforage.createInstance({ name, storeName: 'values', driver: localforage.INDEXEDDB })
  await forage.ready()
  // It has no bulk write, so its store is filled directly. That is never timed.
  const table = keyval.createStore(name, 'values')
  return store({
    get: key => forage.getItem(key),
    set: (key, value) => forage.setItem(key, value),
    setMany: entries => keyval.setMany(entries, table),
  })
}

async function lruCacheIdb(name, { memory = 1000, disk = NO_LIMIT } = {}) {
  const open = () =>
    createCacheIdb({ databaseName: name, maxItems: disk, memoryConfig: { maxItemsInMemory: memory } })
  let cache = open()
  await cache.get('')
  const items = keyval.createStore(name, 'Items')
  async function committed() {
    await cache.persist()
    // Its promises resolve at the last request's success. A read waits for the commit.
    await keyval.get('', items)
  }
  const close = () => committed().then(() => cache.close())
  return store({
    get: key => cache.get(key),
    set: (key, value) => cache.set(key, value, { persistImmediately: true }),
    setBehind: (key, value) => cache.set(key, value),
    setMany: entries => cache.setAll(new Map(entries), { persistImmediately: true }),
    committed,
    close,
    rest: () => close().then(() => (cache = open()).get('')),
  })
}

/** lru-cache in front of idb-keyval, as an app would join them. The database opens at the first call. */
export function openPair(name, { memory = 1000 } = {}) {
  const front = new LRUCache({ max: memory })
  const table = keyval.createStore(name, 'values')
  let lastWrite
  const loadWith = awaitsWrite => async (key, loader) => {
    let value = front.get(key)
    if (value !== undefined) return value
    value = await keyval.get(key, table)
    if (value === undefined) {
      value = await loader(key)
      lastWrite = keyval.set(key, value, table)
      if (awaitsWrite) await lastWrite
    }
    front.set(key, value)
    return value
  }
  return store({
    async get(key) {
      let value = front.get(key)
      if (value !== undefined) return value
      value = await keyval.get(key, table)
      if (value !== undefined) front.set(key, value)
      return value
    },
    set(key, value) {
      front.set(key, value)
      return keyval.set(key, value, table)
    },
    load: loadWith(true),
    loadBehind: loadWith(false),
    setMany: entries => keyval.setMany(entries, table),
    committed: async () => lastWrite,
    rest: async () => front.clear(),
    close: () => table('readonly', values => values.transaction.db.close()),
  })
}

async function lruOverKeyval(name, limits) {
  const pair = openPair(name, limits)
  await pair.get('')
  return pair
}

export const STORES = {
  tabcache: build(BUILDS.tabcache),
  baseline: build(BUILDS.baseline),
  'idb-keyval': idbKeyval,
  Dexie: dexie,
  localForage,
  'lru-cache-idb': lruCacheIdb,
  'lru-cache+idb-keyval': lruOverKeyval,
  raw: async (name, limits) => store(await openRaw(cacheOptions(name, limits))),
}

/** Writes the entries with ids below `to`, a burst to a commit. */
export async function fill(store, to) {
  for (let id = 0; id < to; id += BURST) await store.setMany(entriesOf(range(Math.min(BURST, to - id), id)))
  await store.rest()
}

/** Opens each build and the named peers, each with `size` entries, as `[name, store]`. */
export async function openFilled(job, peers, size, limits) {
  const stores = []
  for (const [name, open] of chosen(job, STORES)) {
    if (!BUILDS[name] && !peers.includes(name)) continue
    const opened = await open(`${name}-${size}`, limits)
    await fill(opened, size)
    stores.push([name, opened])
  }
  return stores
}

/** Checks that 20 of the ids, the last among them, come back from disk. */
export async function ensureStored(name, store, ids) {
  const some = ids.filter((_, index) => (ids.length - 1 - index) % Math.ceil(ids.length / 20) === 0)
  await store.rest()
  ensureValues(name, some, await Promise.all(some.map(id => store.get(keyOf(id)))))
  await store.cache?.flush()
}

/** Checks which tier answered, for a store that counts. */
export function ensureHits({ cache }, tier, expected) {
  const hits = cache?.stats()[tier].hits ?? expected
  ensure(hits === expected, `${hits} ${tier} hits in place of ${expected}`)
}
