// Transactions that outlive one piece of work. Only a real event loop keeps them active for the next.
import { describe, expect, test } from 'vitest'
import { eventually, useChromium } from '../../support/browser-lab/index.js'

const lab = useChromium()

test.each(['sync', 'keys'])('a loop of %s() lets other tasks run', async method => {
  const [tab] = await lab.tabs(1)
  const otherTaskRan = await tab.run(async method => {
    await cache[method]()
    let ran = false
    setTimeout(() => (ran = true))
    // Without the bound, a failure would hang the tab.
    for (let i = 0; i < 20_000 && !ran; i++) await cache[method]()
    return ran
  }, method)
  expect(otherTaskRan).toBe(true)
})

describe('a tab that was reading as the database was deleted', () => {
  /** The tab reads and then syncs, and connects again only after another has written to the new database. */
  async function afterDeletion(next) {
    const [slow, other] = await lab.tabs(2)
    await other.run(async () => void (globalThis.release = await raw.hold()))
    await slow.run(async next => {
      const witness = await raw.open()
      globalThis.told = new Promise(resolve => (witness.onversionchange = () => resolve(witness.close())))
      globalThis.mayConnect = gate()
      const open = indexedDB.open.bind(indexedDB)
      replace(indexedDB, 'open', (...args) => {
        const request = open(...args)
        const listen = request.addEventListener.bind(request)
        request.addEventListener = (type, listener) =>
          listen(type, type === 'success' ? event => mayConnect.then(() => listener(event)) : listener)
        return request
      })
      void cache.get('absent')
      globalThis.outcome = cache.sync().then(() => cache[next[0]](...next.slice(1)))
    }, next)
    await other.run(
      () => void (globalThis.deleted = raw.result(indexedDB.deleteDatabase(raw.databaseName()))),
    )
    await slow.run(() => told)
    await other.run(() => release().then(() => deleted))
    expect(await other.cache.set('theirs', 1)).toBe(true)
    return { outcome: await slow.run(() => (mayConnect.open(), outcome)), other }
  }

  test('sees what another has written since', async () => {
    expect((await afterDeletion(['get', 'theirs'])).outcome).toBe(1)
  })

  test('does not wipe what another has written since', async () => {
    const { outcome, other } = await afterDeletion(['set', 'mine', 2])
    expect(outcome).toBe(true)
    expect(await other.cache.keys()).toEqual(['theirs', 'mine'])
  })
})

test('an acknowledged delete reaches other tabs though its worker ends with a read under way', async () => {
  const [tab] = await lab.tabs(1)
  const worker = await lab.worker(tab)
  await worker.start()
  await worker.cache.set('key', 'old')
  await eventually(() => tab.events('set')).toHaveLength(1)
  expect(await tab.cache.warm(['key'])).toBe(1)
  worker.leave(async () => {
    await cache.delete('key')
    void cache.get('absent')
    close()
  })
  // Reading rows leaves the tab's cache alone.
  await eventually(() => tab.stored()).not.toContain('"old"')
  await eventually(() => tab.cache.peek('key')).toBeUndefined()
})

describe('a context that stalls once its writes are acknowledged', () => {
  /** Blocks the worker's thread, as `alert()` or a long computation would, until the result is called. */
  async function stallAfter(worker, writes) {
    const stalled = new Promise(resolve => {
      lab.server.routes['/stall'] = (_, response) => resolve(() => response.end())
    })
    const done = worker.run(async writes => {
      for (let i = 0; i < writes; i++) await cache.set('key', i)
      const request = new XMLHttpRequest()
      request.open('GET', '/stall', false)
      request.send()
    }, writes)
    const end = await stalled
    return () => (end(), done)
  }

  async function tabAndWorker() {
    const [tab] = await lab.tabs(1, { storageTimeout: 2000 })
    const worker = await lab.worker(tab)
    await worker.start()
    return [tab, worker]
  }

  test.each([3, 12])('keeps no other waiting after %i of them', async writes => {
    const [tab, worker] = await tabAndWorker()
    const goOn = await stallAfter(worker, writes)
    const stored = await tab.cache.set('other', 1)
    await goOn()
    expect(stored).toBe(true)
  })

  test('has told the others of them', async () => {
    const [tab, worker] = await tabAndWorker()
    await tab.cache.set('key', 'old')
    const goOn = await stallAfter(worker, 1)
    try {
      // A hit would count as a use, and the commit of that would catch up.
      await eventually(() => tab.cache.peek('key')).toBe(0)
    } finally {
      await goOn()
    }
  })
})

test('a page that was read ahead in vain keeps no transaction open in a frozen tab', async () => {
  const [other] = await lab.tabs(1, { storageTimeout: 2000 })
  const frozen = await lab.tab()
  await frozen.run(() => (remove('channel'), void start()))
  await other.cache.set('key', 'old')
  expect(await frozen.cache.keys()).toEqual(['key'])
  await other.cache.delete('key')

  const stalled = new Promise(resolve => {
    lab.server.routes['/stall'] = (_, response) => resolve(() => response.end())
  })
  const outcome = frozen.run(async () => {
    const { get } = IDBObjectStore.prototype
    let pageRequest
    replace(IDBObjectStore.prototype, 'get', function (key) {
      const request = get.call(this, key)
      if (this.name === 'pages') pageRequest = request
      return request
    })
    await cache.get('key')
    const unanswered = pageRequest.readyState === 'pending'

    const { transaction } = IDBDatabase.prototype
    const writing = gate()
    replace(IDBDatabase.prototype, 'transaction', function (...args) {
      writing.open()
      return transaction.apply(this, args)
    })
    const stored = cache.set('mine', 1)
    await writing
    // DevTools cannot aim at this moment, so the tab is told that it is frozen and then gets no events.
    document.dispatchEvent(new Event('freeze'))
    const request = new XMLHttpRequest()
    request.open('GET', '/stall', false)
    request.send()
    document.dispatchEvent(new Event('resume'))
    return { unanswered, stored: await stored }
  })
  const thaw = await stalled
  const stored = await other.cache.set('other', 1)
  thaw()
  expect(await outcome).toEqual({ unanswered: true, stored: true })
  expect(stored).toBe(true)
})
