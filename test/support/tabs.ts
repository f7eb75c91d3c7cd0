// Caches on fake-indexeddb, several to a test, standing in for tabs.
import 'fake-indexeddb/auto'
import { readFileSync } from 'node:fs'
import { createCache } from 'tabcache'
import { afterEach, beforeEach, vi } from 'vitest'

export { until } from './waiting.js'

let opened = []
let count = 0

/** The present test's cache name, and a clock that only the test moves. */
export const scene = { name: '', time: 0 }

beforeEach(() => {
  scene.name = `test-${++count}`
  scene.time = 1_700_000_000_000
})

afterEach(async () => {
  vi.useRealTimers()
  vi.restoreAllMocks()
  vi.unstubAllGlobals()
  await Promise.all(opened.map(cache => cache.close()))
  opened = []
})

/** Opens the test's cache once more, as another tab would. */
export function tab(options = {}) {
  const cache = createCache({ name: scene.name, now: () => scene.time, ...options })
  opened.push(cache)
  return cache
}

let release

/** A tab that still runs the released version. */
export function releasedTab(options = {}) {
  release ??= new Function(
    `${readFileSync(new URL('../fixtures/release/tabcache.js', import.meta.url))}\nreturn bundle`,
  )()
  const cache = release.createCache({ name: scene.name, now: () => scene.time, ...options })
  opened.push(cache)
  return cache
}

/** A tab that gets no messages and sends none, while believing that its channel works. */
export function deafTab(options = {}) {
  const { BroadcastChannel } = globalThis
  globalThis.BroadcastChannel = class {
    postMessage() {}
    close() {}
  }
  try {
    return tab(options)
  } finally {
    globalThis.BroadcastChannel = BroadcastChannel
  }
}

/** A tab whose page events the test sends. */
export function pageTab() {
  const [window, document] = [new EventTarget(), new EventTarget()]
  vi.stubGlobal('document', document)
  vi.stubGlobal('addEventListener', window.addEventListener.bind(window))
  vi.stubGlobal('removeEventListener', window.removeEventListener.bind(window))
  const cache = tab()
  vi.stubGlobal('document', undefined)
  return [cache, (type, fields) => window.dispatchEvent(Object.assign(new Event(type), fields))]
}

/** Collects a cache's events of one name. */
export function record(cache, name) {
  const events = []
  cache.on(name, event => events.push(event))
  return events
}

/** A loader that the test ends by hand. */
export function gate() {
  const state = { calls: 0 }
  state.started = new Promise(started => {
    const result = new Promise((resolve, reject) => Object.assign(state, { resolve, reject }))
    state.loader = (_key, context) => {
      state.calls++
      state.context = context
      started()
      return result
    }
  })
  return state
}

export const range = length => Array.from({ length }, (_, i) => i)

export const answer = request =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result)
    request.onerror = () => reject(request.error)
  })

/** Works on the test's database with no cache in between. */
export async function raw(work, name = scene.name) {
  const database = await answer(indexedDB.open(`tabcache:${name}`))
  const tx = database.transaction([...database.objectStoreNames], 'readwrite')
  const done = new Promise(resolve => (tx.oncomplete = resolve))
  const result = await work(
    Object.fromEntries([...tx.objectStoreNames].map(store => [store, tx.objectStore(store)])),
  )
  await done
  database.close()
  return result
}

/** Every row, as `{ store: [[key, row], …] }`. */
export const rows = name =>
  raw(async stores => {
    const all = {}
    for (const [store, rows] of Object.entries(stores)) {
      const [keys, values] = await Promise.all([answer(rows.getAllKeys()), answer(rows.getAll())])
      all[store] = keys.map((key, i) => [key, values[i]])
    }
    return all
  }, name)

export const storedText = async () => JSON.stringify(await rows())

/** Web Locks for Node, which has none before version 24. */
export function installLocks() {
  const lines = new Map()
  const locks = {
    names: [],
    get held() {
      return [...lines.keys()]
    },
    async request(name, { ifAvailable, signal }, callback) {
      locks.names.push(name)
      await new Promise(setImmediate)
      signal?.throwIfAborted()
      if (ifAvailable && lines.has(name)) return callback(null)
      if (lines.has(name)) {
        await new Promise((resolve, reject) => {
          const line = lines.get(name)
          line.push(resolve)
          signal?.addEventListener('abort', () => {
            if (line.includes(resolve)) line.splice(line.indexOf(resolve), 1)
            reject(signal.reason)
          })
        })
      } else lines.set(name, [])
      try {
        return await callback({ name })
      } finally {
        const next = lines.get(name).shift()
        if (next) next()
        else lines.delete(name)
      }
    },
    waiting: () => [...lines.values()].flat().length,
  }
  vi.stubGlobal('navigator', { locks })
  return locks
}
