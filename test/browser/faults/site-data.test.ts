import { describe, expect, test } from 'vitest'
import { eventually, useChromium } from '../../support/browser-lab/index.js'

const lab = useChromium()
const states = async tab => (await tab.events('status')).map(({ state }) => state)

describe('site data is cleared with tabs open', () => {
  test('every context drops what it knew, unasked, and keeps working', async () => {
    const [a, b] = await lab.tabs(2)
    const worker = await lab.worker(a)
    await worker.start()
    await a.cache.set('key', 'SECRET')
    for (const context of [b, worker]) expect(await context.cache.get('key')).toBe('SECRET')

    await lab.devtools.clearSiteData(a)
    for (const context of [a, b, worker]) await eventually(() => context.cache.getSync('key')).toBeUndefined()
    expect(await b.cache.set('new', 1)).toBe(true)
    expect(await a.cache.keys()).toEqual(['new'])
    expect(await worker.cache.get('new')).toBe(1)
    expect(await a.status()).toEqual({ state: 'persistent' })
    expect(await a.stored()).not.toContain('SECRET')
  })

  test('a load that began before does not store', async () => {
    const [tab] = await lab.tabs(1)
    await tab.cache.set('other', 1)
    await tab.beginLoad('key')
    await lab.devtools.clearSiteData(tab)
    await tab.finishLoad('SECRET')
    await tab.cache.flush()
    expect(await tab.stored()).not.toContain('SECRET')
    expect(await tab.cache.keys()).toEqual([])
  })

  test('the limits that the app named still hold', async () => {
    const [tab] = await lab.tabs(1, { disk: { maxEntries: 5 } })
    await tab.cache.set('old', 1)
    await lab.devtools.clearSiteData(tab)
    await tab.run(() => Promise.all(range(20, i => cache.set(i, i))))
    expect(await tab.run(() => start().keys())).toEqual([15, 16, 17, 18, 19])
  })

  // A transaction that Chromium gets as it closes the connection is never aborted, and never completes.
  test('again and again under reads, no call waits for its deadline', async () => {
    const tabs = await lab.tabs(2)
    for (const tab of tabs) {
      await tab.run(() => {
        globalThis.reading = (async () => {
          while (!globalThis.enough) {
            await cache.get('absent')
            // A task of its own gives each read a new transaction.
            await scheduler.postTask(() => {}, { priority: 'background' })
          }
        })()
      })
    }
    for (let round = 0; round < 20; round++) {
      await eventually(() => tabs[0].cache.set('key', round)).toBe(true)
      await lab.devtools.clearSiteData(tabs[0])
    }
    for (const tab of tabs) {
      await tab.run(() => ((globalThis.enough = true), reading))
      expect(await tab.events('reset')).not.toEqual([])
      expect((await tab.events('status')).map(({ reason }) => reason)).not.toContain('storage-timeout')
    }
  })

  test('by a Clear-Site-Data header, in the middle of writes', async () => {
    const [a, b] = await lab.tabs(2)
    lab.server.routes['/logout'] = (_, response) =>
      response.writeHead(200, { 'clear-site-data': '"storage"' }).end()
    await a.cache.set('key', 'SECRET')
    await b.run(() => {
      globalThis.writing = (async () => {
        const stored = new Map()
        for (let i = 0; !globalThis.enough; i++) stored.set(i % 10, await cache.set(i % 10, i))
        return [...stored.keys()].filter(key => !stored.get(key))
      })()
    })
    await a.run(() => fetch('/logout').then(() => {}))
    // A write that the clearing cut off is held in its own tab's memory only.
    const unsaved = await b.run(() => ((globalThis.enough = true), writing))
    await eventually(() => b.cache.set('after', 1)).toBe(true)
    await a.cache.sync()
    expect(await a.cache.getMany(['key', 'after'])).toEqual([undefined, 1])
    const savedKeys = async tab => (await tab.cache.keys()).filter(key => !unsaved.includes(key))
    expect(await savedKeys(a)).toEqual(await savedKeys(b))
  })
})

describe('open is blocked', () => {
  /** Other code asks for an upgrade and keeps an old connection, so every later open queues. It then backs out. */
  async function block() {
    const old = await raw.open()
    const upgrade = indexedDB.open(raw.databaseName(), 2)
    upgrade.onupgradeneeded = () => upgrade.transaction.abort()
    upgrade.onerror = event => event.preventDefault()
    await new Promise(resolve => (upgrade.onblocked = resolve))
    globalThis.unblock = () => old.close()
  }

  test('the cache works in memory, recovers by itself, and does not revert to older values', async () => {
    const [other] = await lab.tabs(1)
    await other.cache.setMany([
      ['written', 'OLD'],
      ['deleted', 'OLD'],
      ['untouched', 'kept'],
    ])
    await other.cache.close()
    await other.run(block)

    const tab = await lab.tab()
    await tab.run(() => void start({ storageTimeout: 1000 }))
    expect(await tab.run(() => cache.load('loaded', () => 'value'))).toBe('value')
    expect(await tab.status()).toMatchObject({ state: 'memory', reason: 'storage-timeout' })
    expect(await tab.cache.set('written', 'new')).toBe(false)
    await expect(tab.cache.delete('deleted')).rejects.toMatchObject({ code: 'storage-timeout' })
    expect(await tab.cache.getMany(['loaded', 'written'])).toEqual(['value', 'new'])
    expect(await states(tab)).toEqual(['memory'])

    await other.run(() => unblock())
    await eventually(() => states(tab)).toEqual(['memory', 'persistent'])
    await tab.cache.flush()
    await other.start()
    for (const context of [tab, other]) {
      expect(await context.cache.get('written')).toBeOneOf(['new', undefined])
      expect(await context.cache.getMany(['deleted', 'untouched'])).toEqual([undefined, 'kept'])
    }
  })

  test('a pinned set is committed by itself afterwards, unless another tab has deleted its key', async () => {
    const keys = ['draft', 'discarded']
    const [other] = await lab.tabs(1)
    await other.cache.setMany(keys.map(key => [key, 'OLD', { pinned: true }]))
    await other.cache.close()
    await other.run(block)

    const tab = await lab.tab()
    await tab.run(() => void start({ storageTimeout: 1000 }))
    for (const key of keys) expect(await tab.cache.set(key, `unsent ${key}`, { pinned: true })).toBe(false)
    expect(await tab.cache.getMany(keys)).toEqual(['unsent draft', 'unsent discarded'])
    await other.run(() => void start({ storageTimeout: 1000 }))
    await expect(other.cache.delete('discarded')).rejects.toMatchObject({ code: 'storage-timeout' })
    await eventually(() => tab.cache.getSync('discarded')).toBeUndefined()

    await other.run(() => unblock())
    await eventually(() => other.cache.getMany(keys)).toEqual(['unsent draft', undefined])
    await other.cache.flush()
    expect(await tab.stored()).not.toContain('unsent discarded')
    const [later] = await lab.tabs(1)
    expect(await later.cache.getEntry('draft')).toMatchObject({ value: 'unsent draft', pinned: true })
  })

  test('a cache that is closed meanwhile leaves no connection once the open goes through', async () => {
    const [tab] = await lab.tabs(1)
    await tab.cache.close()
    await tab.run(block)
    await tab.run(() => start({ storageTimeout: 200 }).close())
    const wasBlocked = await tab.run(() => {
      unblock()
      const request = indexedDB.deleteDatabase(raw.databaseName())
      return new Promise(resolve => {
        request.onblocked = () => resolve(true)
        request.onsuccess = () => resolve(false)
      })
    })
    expect(wasBlocked).toBe(false)
  })
})

test('after a rollback, a newer format is left intact and the cache runs in memory', async () => {
  const [tab] = await lab.tabs(1)
  await tab.cache.set('key', 'newer release')
  await tab.cache.close()
  await tab.run(() =>
    raw.transact('readwrite', async ({ journal }) => {
      const head = await raw.result(journal.get('head'))
      journal.put({ ...head, format: head.format + 1 }, 'head')
    }),
  )
  const before = await tab.stored()

  await tab.start({ disk: { maxEntries: 1 } })
  expect(await tab.status()).toMatchObject({ state: 'memory', reason: 'newer-format' })
  expect(await tab.run(() => cache.load('key', () => 'loaded'))).toBe('loaded')
  expect(await tab.cache.set('other', 1)).toBe(false)
  await expect(tab.cache.clear()).rejects.toMatchObject({ code: 'newer-format' })
  await tab.cache.close()
  expect(await tab.stored()).toBe(before)
})

test('in a sandboxed frame the cache works in memory, and says so once', async () => {
  const frame = await lab.sandboxedFrame(await lab.tab())
  await expect(frame.run(() => raw.open())).rejects.toMatchObject({ name: 'SecurityError' })
  await expect(frame.run(() => navigator.locks.request('name', () => {}))).rejects.toMatchObject({
    name: 'SecurityError',
  })

  await frame.start()
  expect(await frame.run(() => cache.load('key', () => 1))).toBe(1)
  expect(await frame.cache.set('other', 2)).toBe(false)
  expect(await frame.run(() => cache.update('other', old => old + 1))).toBe(3)
  expect(await frame.cache.delete('key')).toBe(true)
  await frame.cache.clear()
  expect(await frame.events('status')).toMatchObject([{ state: 'memory', reason: 'unsupported' }])
  expect(await frame.run(() => tabcache.requestPersistence())).toBe(false)
})

describe('deleteCache', () => {
  test('removes that cache’s database and no other', async () => {
    const [tab] = await lab.tabs(1)
    await tab.cache.set('key', 1)
    await tab.run(() => start({ name: 'kept' }).set('key', 2))
    await tab.run(() => Promise.all([tabcache.deleteCache(cacheName), tabcache.deleteCache('never made')]))
    expect(await tab.run(() => indexedDB.databases())).toMatchObject([{ name: 'tabcache:kept' }])
  })

  test('rejects while other code holds the database open', async () => {
    const [tab] = await lab.tabs(1)
    await tab.run(async () => void (globalThis.held = await raw.open()))
    const deleting = tab.run(() => tabcache.deleteCache(cacheName, { storageTimeout: 200 }))
    await expect(deleting).rejects.toMatchObject({ code: 'storage-timeout' })
  })

  test('is not blocked by a frozen tab, which wakes to an empty cache', async () => {
    const [frozen, other] = await lab.tabs(2)
    await frozen.cache.set('key', 'SECRET')
    const thaw = await lab.devtools.freeze(frozen)
    await other.run(() => tabcache.deleteCache(cacheName))
    await thaw()
    expect(await frozen.cache.get('key')).toBeUndefined()
    expect(await frozen.cache.set('new', 1)).toBe(true)
  })
})

test('requestPersistence gives the browser’s answer, in a tab and in a worker', async () => {
  const tab = await lab.tab()
  const worker = await lab.worker(tab)
  const ask = () =>
    Promise.all([tab, worker].map(context => context.run(() => tabcache.requestPersistence())))
  expect(await ask()).toEqual([false, false])
  await lab.devtools.send(tab, 'Browser.grantPermissions', {
    origin: lab.server.origin,
    permissions: ['durableStorage'],
  })
  expect(await ask()).toEqual([true, true])
})
