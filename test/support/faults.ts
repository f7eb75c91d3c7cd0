// Faults injected into fake-indexeddb. Each counts how often it fired, and ends with `stop()` or with the test.
import { expect, vi } from 'vitest'
import { answer, raw } from './tabs.js'

function inject(owner, method, replacement) {
  const original = owner[method]
  const fault = { fired: 0, stop: () => spy.mockRestore() }
  const spy = vi.spyOn(owner, method).mockImplementation(function (...args) {
    return replacement({ fault, self: this, args, proceed: () => original.apply(this, args) })
  })
  return fault
}

export const domError = name => new DOMException(`injected ${name}`, name)

/** A request that the cache holds while the real one, if any, is answered elsewhere. */
function standIn(Type) {
  const request = new Type()
  const finish = (type, fields) => {
    Object.assign(request, fields, { readyState: 'done' })
    const event = { type, preventDefault() {} }
    for (const listener of listeners[type] ?? []) listener(event)
    request[`on${type}`]?.(event)
  }
  const listeners = {}
  request.addEventListener = (type, listener) => (listeners[type] ??= []).push(listener)
  return { request, finish }
}

/** `how` is 'throw', 'fail', or 'hang'. A hanging open goes through at `answerLate()`. */
export function breakOpen(how, name = 'UnknownError') {
  const hanging = []
  const fault = inject(indexedDB, 'open', ({ fault, proceed }) => {
    fault.fired++
    if (how === 'throw') throw domError(name)
    const { request, finish } = standIn(IDBOpenDBRequest)
    if (how === 'fail') setImmediate(() => finish('error', { error: domError(name) }))
    else
      hanging.push(() => (proceed().onsuccess = event => finish('success', { result: event.target.result })))
    return request
  })
  return Object.assign(fault, { answerLate: () => hanging.splice(0).forEach(go => go()) })
}

/** Aborts up to `times` transactions that put a row which passes `when`. `name` may be null, for no error. */
export function abortPuts(name, { times = Infinity, when = () => true } = {}) {
  const doomed = new WeakSet()
  return inject(IDBObjectStore.prototype, 'put', ({ fault, self, args, proceed }) => {
    const tx = self.transaction
    const request = proceed()
    if (fault.fired < times && tx.mode === 'readwrite' && !doomed.has(tx) && when(args[0], self.name)) {
      fault.fired++
      doomed.add(tx)
      request.onsuccess = () => tx._abort(name)
    }
    return request
  })
}

/** Fails reads of a store by one method, up to `times`. */
export function failReads(store, method, name, times = Infinity) {
  return inject(IDBObjectStore.prototype, method, ({ fault, self, args, proceed }) => {
    if (self.name !== store || fault.fired >= times || Number.isNaN(args[0])) return proceed()
    fault.fired++
    const { request, finish } = standIn(IDBRequest)
    proceed().onsuccess = () => finish('error', { error: domError(name) })
    return request
  })
}

/** The next `times` calls of `transaction()` throw, as on a connection that is closing. */
export function closeConnections(times) {
  return inject(IDBDatabase.prototype, 'transaction', ({ fault, proceed }) => {
    if (fault.fired >= times) return proceed()
    fault.fired++
    throw domError('InvalidStateError')
  })
}

/** The browser closes the connection under the next transaction, and sends that transaction no event. */
export function closeUnderTransaction() {
  return inject(IDBDatabase.prototype, 'transaction', ({ fault, self, proceed }) => {
    const tx = proceed()
    if (fault.fired) return tx
    fault.fired++
    queueMicrotask(() => {
      tx.onabort = null
      tx.abort()
      self.close()
      self.onclose()
    })
    return tx
  })
}

/** The next commit lands, but is reported as failed. */
export function loseAcknowledgement() {
  return inject(IDBTransaction.prototype, 'commit', ({ fault, self, proceed }) => {
    if (!fault.fired++) {
      self.oncomplete = () => {
        self.error = domError('UnknownError')
        self.onabort()
      }
    }
    return proceed()
  })
}

/** Keeps retries from running by themselves, so that the test decides who commits first. */
export const holdRetries = () => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })

/** Ends one tab's connection and keeps it from opening another. Tabs that are connected go on. */
export async function cutOff(cache) {
  const fault = breakOpen('fail')
  const closing = closeConnections(1)
  await cache.sync()
  expect([closing.fired, cache.status.state]).toEqual([1, 'memory'])
  closing.stop()
  return fault
}

/** Tabs that have caught up, and have no transaction to come. */
export async function connected(...caches) {
  holdRetries()
  for (const cache of caches) await cache.sync()
  return caches
}

/**
 * Keeps the database busy, as a suspended tab would. Resolves to a function that ends that: it lets all that does not
 * need the disk run out, calls `justBefore`, and lets go.
 */
export async function holdDatabase() {
  let requestsLeft = Infinity
  let beforeEnd
  let done
  await new Promise(holding => {
    done = raw(async ({ journal }) => {
      while (requestsLeft-- > 0) holding(await answer(journal.count()))
      beforeEnd?.()
    })
  })
  return justBefore => {
    requestsLeft = 20
    beforeEnd = justBefore
    return done
  }
}
