// The requests that storage format 1 needs for one operation, with no cache around them: no memory tier, limits,
// deadlines or recovery. It works on a real cache's database, and tabcache must be able to read what it writes.
import { createCache } from 'tabcache'
import { ensure } from './data.js'
import { withDatabase } from './database.js'
import { sleep } from './measure.js'

const STORES = ['journal', 'pages', 'chunks']
const JOURNAL_ROWS = 32
const PAGE_ENTRIES = 16
/** About what the cache would count for one of the benchmark's values. */
const SIZE = 1200

const resultOf = request =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result)
    request.onerror = () => reject(request.error)
  })

/** What a running cache has in memory: the end of the journal, and each key's page. */
const readState = name =>
  withDatabase(name, async database => {
    const head = await database.get('journal', 'head')
    const last = (await database.getAll('journal', IDBKeyRange.upperBound(Infinity))).at(-1)
    const { position = head.checkpoint, nextPage, limits } = last ?? head
    const numbers = await database.getAllKeys('pages')
    const pages = await database.getAll('pages')
    const pageOf = new Map(pages.flatMap(({ keys }, index) => keys.map(key => [key, numbers[index]])))
    return { identity: head.identity, position, nextPage, limits, pageOf }
  })

function commitRow({ position, nextPage, limits, pageOf }, keys) {
  const time = Date.now()
  const numbers = keys.flatMap(key => [pageOf.get(key), SIZE, SIZE, 0, 0, time, Infinity])
  return {
    position,
    time,
    token: position,
    nextPage,
    limits,
    removed: [],
    reasons: [],
    amended: { keys: [], numbers: [], labels: [] },
    written: { keys, numbers, labels: [[0]] },
    used: [],
    fenced: [],
    tags: [],
    prefixes: [],
    reseals: false,
  }
}

/** `options` are those of the cache that fills the database and checks it, outside the timed part. */
export async function openRaw(options) {
  const { name } = options
  const channel = new BroadcastChannel(`tabcache:${name}`)
  const unchecked = new Map()
  let cache = createCache(options)
  let database
  let state
  let lockHeld

  const lockName = key => `tabcache:${JSON.stringify([name, 'load', key])}`

  const catchUp = tx =>
    resultOf(tx.objectStore('journal').getAll(IDBKeyRange.bound(state.position, 'head', true), JOURNAL_ROWS))

  function commit(tx, keys, values) {
    const position = ++state.position
    for (let from = 0; from < keys.length; from += PAGE_ENTRIES) {
      const to = from + PAGE_ENTRIES
      const page = { keys: keys.slice(from, to), values: values.slice(from, to) }
      for (const key of page.keys) state.pageOf.set(key, state.nextPage)
      tx.objectStore('pages').put(page, state.nextPage++)
    }
    tx.objectStore('journal').put(commitRow(state, keys), position)
    tx.commit()
    channel.postMessage({ tabcache: 1, scope: { keys }, journal: [state.identity, position] })
    keys.forEach((key, index) => unchecked.set(key, values[index]))
    return new Promise((resolve, reject) => {
      tx.oncomplete = resolve
      tx.onabort = () => reject(tx.error)
    })
  }

  async function get(key) {
    const tx = database.transaction(STORES)
    const [, page] = await Promise.all([
      catchUp(tx),
      resultOf(tx.objectStore('pages').get(state.pageOf.get(key))),
    ])
    return page.values[page.keys.indexOf(key)]
  }

  async function set(key, value) {
    const tx = database.transaction(STORES, 'readwrite')
    await catchUp(tx)
    await commit(tx, [key], [value])
  }

  /** A loader that returns at once finds the look's transaction still open, so the write shares it. */
  async function miss(key, loader, answer) {
    const tx = database.transaction(STORES, 'readwrite')
    await catchUp(tx)
    const value = await loader(key)
    await commit(tx, [key], [value])
    answer(value)
  }

  async function missBehind(key, loader, answer) {
    await catchUp(database.transaction(STORES))
    const value = await loader(key)
    answer(value)
    await sleep(0)
    await set(key, value)
  }

  /** The caller has its answer before the lock is let go. */
  const loadBy = run => (key, loader) => {
    if (state.pageOf.has(key)) return get(key)
    return new Promise((resolve, reject) => {
      lockHeld = navigator.locks.request(lockName(key), () => run(key, loader, resolve))
      lockHeld.catch(reject)
    })
  }

  /** A lock for each key, and then one transaction for them all. */
  async function loadTogether(keys, loader) {
    const { promise: released, resolve: release } = Promise.withResolvers()
    const take = key =>
      new Promise(granted => {
        lockHeld = navigator.locks.request(lockName(key), () => {
          granted()
          return released
        })
      })
    await Promise.all(keys.map(take))
    const tx = database.transaction(STORES, 'readwrite')
    await catchUp(tx)
    const values = await Promise.all(keys.map(key => loader(key)))
    await commit(tx, keys, values)
    setTimeout(release)
    return values
  }

  async function rest() {
    await lockHeld
    database?.close()
    cache ??= createCache(options)
    for (const [key, value] of unchecked) {
      const found = await cache.peek(key)
      ensure(JSON.stringify(found) === JSON.stringify(value), `tabcache cannot read the raw write of ${key}`)
    }
    unchecked.clear()
    await cache.close()
    cache = undefined
    state = await readState(name)
    database = await resultOf(indexedDB.open(`tabcache:${name}`))
  }

  return {
    get,
    set,
    load: loadBy(miss),
    loadBehind: loadBy(missBehind),
    loadTogether,
    setMany: entries => cache.setMany(entries),
    committed: async () => lockHeld,
    rest,
  }
}
