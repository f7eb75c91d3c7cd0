import { range } from '../../random.js'
import { ensure, keyOf } from '../support/data.js'
import { fill, STORES } from '../support/stores.js'

const SETTLING = 4000
const WATCHING = 5000

/** Tells `seen` of each call of a method, and of its result. */
function spy(owner, method, seen) {
  const original = owner[method]
  owner[method] = function (...args) {
    const result = original.apply(this ?? globalThis, args)
    seen(result, ...args)
    return result
  }
}

export async function idle() {
  const startTimer = setTimeout.bind(globalThis)
  const wait = ms => new Promise(resolve => startTimer(resolve, ms))
  const counts = { 'timers fired': 0, transactions: 0, messages: 0, 'lock requests': 0 }
  const timers = new Set()
  globalThis.setTimeout = (callback, ...rest) => {
    const fire = (...args) => {
      timers.delete(id)
      counts['timers fired']++
      callback(...args)
    }
    const id = startTimer(fire, ...rest)
    timers.add(id)
    return id
  }
  spy(globalThis, 'setInterval', id => timers.add(id))
  for (const clear of ['clearTimeout', 'clearInterval']) spy(globalThis, clear, (_, id) => timers.delete(id))
  spy(IDBDatabase.prototype, 'transaction', () => counts.transactions++)
  spy(BroadcastChannel.prototype, 'postMessage', () => counts.messages++)
  spy(LockManager.prototype, 'request', () => counts['lock requests']++)

  const store = await STORES.tabcache('idle', { ttl: 86_400_000 })
  await fill(store, 5000)
  await store.cache.getMany(range(100).map(keyOf))
  await store.cache.load('loaded', () => 1)
  await wait(SETTLING)
  const busy = { ...counts }
  ensure(Object.values(busy).every(Boolean), `the spies missed the cache's work: ${JSON.stringify(busy)}`)
  await wait(WATCHING)
  const figures = Object.keys(counts).map(label => ({
    label,
    samples: [counts[label] - busy[label]],
    atMost: 0,
  }))
  figures.push({ label: 'timers still set', samples: [timers.size], atMost: 0 })
  await store.close()
  return [{ title: `An idle cache, over ${WATCHING / 1000} s`, figures }]
}
