// Globals for the functions that tests run inside a context.
import { createCache } from 'tabcache'

const undo = []

/** Makes the global `cache`, named for this test, and logs its events in the global `events`. */
export function start(options = {}) {
  const cache = createCache({ name: globalThis.cacheName, ...options })
  const events = []
  for (const type of ['set', 'remove', 'expire', 'reset', 'load', 'status', 'error']) {
    cache.on(type, event => events.push(type === 'error' ? { type, error: event } : { type, ...event }))
  }
  undo.push(() => cache.close())
  Object.assign(globalThis, { cache, events })
  return cache
}

/** Closes the test's caches and puts back what it replaced. */
export async function reset() {
  while (undo.length) await undo.pop()()
}

/** Replaces a property until the end of the test. */
export function replace(object, name, value) {
  const before = Object.getOwnPropertyDescriptor(object, name)
  Object.defineProperty(object, name, { value, configurable: true, writable: true })
  undo.push(() => (before ? Object.defineProperty(object, name, before) : delete object[name]))
}

export function remove(...features) {
  if (features.includes('locks')) replace(navigator, 'locks', undefined)
  if (features.includes('channel')) replace(globalThis, 'BroadcastChannel', undefined)
}

/** Resolves to the condition's value once that is truthy. */
export async function until(condition, timeout = 20_000) {
  const deadline = performance.now() + timeout
  for (;;) {
    const value = await condition()
    if (value) return value
    if (performance.now() > deadline) throw new Error(`Never came true: ${condition}`)
    await new Promise(resolve => setTimeout(resolve, 5))
  }
}

/** A promise with its own `open(value)`. */
export function gate() {
  let open
  return Object.assign(new Promise(resolve => (open = resolve)), { open })
}

/** Starts the global `loading`: a load whose loader waits for `loading.finish(value)`. */
export function beginLoad(key, options) {
  const value = gate()
  const loading = { runs: 0, started: gate(), finish: result => (value.open(result), loading.result) }
  const loader = () => {
    loading.runs++
    loading.started.open()
    return value
  }
  loading.result = globalThis.cache.load(key, loader, options)
  // A load that is left running is aborted by the end of the test.
  loading.result.catch(() => {})
  return (globalThis.loading = loading)
}

/** Bytes that no store can compress. */
export function noise(length) {
  const bytes = new Uint8Array(length)
  for (let at = 0; at < length; at += 65_536) crypto.getRandomValues(bytes.subarray(at, at + 65_536))
  return bytes
}

export const range = (count, make = i => i) => Array.from({ length: count }, (_, i) => make(i))

/** Runs one of the lab's extra scripts, in a tab or a worker. */
export const loadScript = async path => void (0, eval)(await (await fetch(path)).text())
