import 'fake-indexeddb/auto'
import { createHttpCache, tierOf } from 'tabcache/http'
import { onTestFinished } from 'vitest'

export const ORIGIN = 'https://app.test'
export const URL_A = `${ORIGIN}/a`
export const START = Date.UTC(2030, 0, 1)
export const STRATEGIES = ['http', 'cache-first', 'network-first', 'stale-while-revalidate']
export const OFFLINE_STRATEGIES = STRATEGIES.slice(1)
export const FRESH = { 'cache-control': 'max-age=100' }

/** An HTTP date, so many seconds after the clock's start. */
export const dateAt = seconds => new Date(START + seconds * 1000).toUTCString()
export { until } from '../../support/waiting.js'

export function deferred() {
  const result = {}
  result.promise = new Promise((resolve, reject) => Object.assign(result, { resolve, reject }))
  return result
}

/** A body that the test feeds by hand. */
export function manualBody() {
  const body = { cancelled: false }
  body.stream = new ReadableStream({
    start(controller) {
      body.send = text => controller.enqueue(new TextEncoder().encode(text))
      body.end = () => controller.close()
      body.cut = () => controller.error(new TypeError('terminated'))
    },
    cancel: () => void (body.cancelled = true),
  })
  return body
}

/** Sets what only a browser can, such as a response's `type` or a request's `mode`. */
export function disguise(object, properties) {
  for (const [name, value] of Object.entries(properties)) Object.defineProperty(object, name, { value })
  return object
}

let count = 0

/** A cache in front of a scripted origin, with a clock that moves only when told to. */
export function setup(options = {}) {
  const name = `http-${count++}`
  const t = {
    time: START,
    requests: [],
    errors: [],
    /** Replaceable. By default the nth request gets the body `v<n>`. */
    origin: () => new Response(`v${t.requests.length}`),
    serve(headers = {}, status = 200) {
      const empty = [204, 205, 304].includes(status)
      t.origin = () => new Response(empty ? null : `v${t.requests.length}`, { status, headers })
    },
    goOffline() {
      t.origin = () => Promise.reject(new TypeError('Failed to fetch'))
    },
    /** Holds the next requests until the returned function is called. */
    hold() {
      const { origin } = t
      const gate = deferred()
      t.origin = request => {
        const response = origin(request)
        return gate.promise.then(() => response)
      }
      return () => {
        t.origin = origin
        gate.resolve()
      }
    },
    pass: seconds => void (t.time += seconds * 1000),
    /** Another context on the same storage. */
    open(more = {}) {
      const fetch = async request => {
        t.requests.push(request)
        return t.origin(request)
      }
      const http = createHttpCache({ name, now: () => t.time, fetch, ...options, ...more })
      http.on('error', error => t.errors.push(error))
      onTestFinished(() => http.close())
      return http
    },
    /** Makes a request as a service worker would, and waits for everything that it sets off. */
    async send(init = {}, { url = URL_A, http = t.http, ...policy } = {}) {
      let work
      const request = init instanceof Request ? init : new Request(url, init)
      try {
        const response = await http.handle({ request, waitUntil: promise => (work = promise) }, policy)
        const { status, headers } = response
        return { status, headers, tier: tierOf(response), text: await response.text() }
      } finally {
        await work
      }
    },
    text: async (...args) => (await t.send(...args)).text,
    /** What a new context would find on disk. */
    async storedKeys() {
      await t.http.cache.flush()
      return t.open().cache.keys()
    },
  }
  t.http = t.open()
  return t
}

/** Every string and byte sequence in a cache's database, as one text. */
export async function dumpDatabase(name) {
  const result = request => new Promise(resolve => (request.onsuccess = () => resolve(request.result)))
  const db = await result(indexedDB.open(`tabcache:${name}`))
  const parts = []
  const visit = value => {
    if (value instanceof ArrayBuffer || ArrayBuffer.isView(value)) parts.push(new TextDecoder().decode(value))
    else if (value instanceof Map || value instanceof Set) [...value].forEach(visit)
    else if (value && typeof value === 'object') Object.entries(value).flat().forEach(visit)
    else parts.push(String(value))
  }
  for (const store of db.objectStoreNames) {
    visit(await result(db.transaction(store).objectStore(store).getAllKeys()))
    visit(await result(db.transaction(store).objectStore(store).getAll()))
  }
  db.close()
  return parts.join('\n')
}
