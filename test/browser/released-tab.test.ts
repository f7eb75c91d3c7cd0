// After a deploy, tabs of the released version stay open beside new ones, on the same database, locks and channel.
/* global bundle, cache, heard, loader */
import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { pageWith, reply, useBrowser } from '../support/browser.js'
import { eventually } from '../support/waiting.js'

const released = readFileSync(new URL('../fixtures/release/tabcache.js', import.meta.url))
const site = useBrowser({
  scripts: { '/new.js': new URL('../../src/index.ts', import.meta.url) },
  routes: {
    '/released.js': reply('text/javascript', released),
    '/released': pageWith('/released.js'),
    '/new': pageWith('/new.js'),
  },
})

async function openTab(version) {
  const page = await site.open(`/${version}`)
  await page.evaluate(() => {
    // No wait in these tests may end by a timeout.
    globalThis.cache = bundle.createCache({ name: 'shared', lockTimeout: 600_000 })
    globalThis.heard = []
    for (const name of ['set', 'remove', 'expire', 'error'])
      cache.on(name, ({ key, source, code }) => source !== 'local' && heard.push(`${name} ${code ?? key}`))
    return cache.sync()
  })
  return page
}

const call = (page, method, ...args) =>
  page.evaluate(([method, args]) => cache[method](...args), [method, args])
const waitingLocks = page => page.evaluate(async () => (await navigator.locks.query()).pending.length)

/** Starts a load whose loader runs until `finishLoad`. */
async function startLoad(page, key, options) {
  const start = ([key, options]) =>
    new Promise(started => {
      const run = () =>
        new Promise(resolve => {
          loader.resolve = resolve
          started()
        })
      globalThis.loader = { result: cache.load(key, run, options) }
    })
  await page.evaluate(start, [key, options])
}

const finishLoad = (page, value) =>
  page.evaluate(value => {
    loader.resolve(value)
    return loader.result
  }, value)

describe.each([
  ['released', 'new'],
  ['new', 'released'],
])('from a %s tab to a %s one', (from, to) => {
  const openTabs = async () => [await openTab(from), await openTab(to)]

  test('entries arrive whole, and a message alone outdates what memory holds', async () => {
    const [a, b] = await openTabs()
    const value = { list: [1, 'two'], when: new Date(5) }
    expect(await call(a, 'set', 7, value, { tags: ['red'], pinned: true, ttl: 600_000 })).toBe(true)
    const { mtime, expires, size } = await call(a, 'getEntry', 7)
    expect(await call(b, 'getEntry', 7)).toMatchObject({
      value,
      tags: ['red'],
      pinned: true,
      mtime,
      expires,
      size,
    })
    expect(await call(b, 'getSync', 7)).toEqual(value)

    await call(a, 'set', 7, 'second')
    await eventually(() => call(b, 'get', 7)).toBe('second')
    await call(a, 'delete', 7)
    await eventually(() => call(b, 'getSync', 7)).toBeUndefined()
    expect(await b.evaluate(() => heard)).toEqual(['set 7', 'set 7', 'remove 7'])
  })

  test('tags, prefixes and clear reach the entries of the other', async () => {
    const [a, b] = await openTabs()
    const keys = ['red', 'blue', 'p:1', 'kept']
    for (const key of keys) await call(b, 'set', key, key, { tags: [key] })
    const inMemory = () => b.evaluate(keys => keys.filter(key => cache.getSync(key)), keys)

    expect(await call(a, 'deleteByTag', 'red')).toBe(1)
    expect(await call(a, 'expireByTag', 'blue')).toBe(1)
    expect(await call(a, 'deleteByPrefix', 'p:')).toBe(1)
    await eventually(inMemory).toEqual(['kept'])
    expect(await call(b, 'getEntry', 'blue')).toMatchObject({ value: 'blue', stale: true })
    await call(a, 'clear')
    await eventually(inMemory).toEqual([])
    expect(await call(b, 'keys')).toEqual([])
  })

  test('a load waits for the running loader, and takes its result', async () => {
    const [a, b] = await openTabs()
    await startLoad(a, 'k', { ttl: 0 })
    const waiting = b.evaluate(() => cache.load('k', () => 'a second load'))
    await eventually(() => waitingLocks(a)).toBe(1)
    expect([await finishLoad(a, 'one load'), await waiting]).toEqual(['one load', 'one load'])
  })

  test('a change keeps a running load from storing its result', async () => {
    const [a, b] = await openTabs()
    await startLoad(b, 'k', { tags: ['red'] })
    await call(a, 'deleteByTag', 'red')
    expect(await finishLoad(b, 'outdated')).toBe('outdated')
    expect([await call(a, 'get', 'k'), await call(b, 'get', 'k')]).toEqual([undefined, undefined])
  })

  test('an update waits for a running one, and racing transactions lose nothing', async () => {
    const [a, b] = await openTabs()
    const first = a.evaluate(() =>
      cache.update('count', () => new Promise(finish => (globalThis.finish = finish))),
    )
    await a.waitForFunction(() => globalThis.finish, null, { polling: 20 })
    const second = b.evaluate(() => cache.update('count', count => count + 1))
    await eventually(() => waitingLocks(a)).toBe(1)
    await a.evaluate(() => globalThis.finish(39))
    expect([await first, await second]).toEqual([39, 40])

    const moveTwenty = async () => {
      for (let moves = 0; moves < 20; moves++)
        await cache.transaction(async tx => {
          tx.set('count', (await tx.get('count')) - 1)
          tx.set('moved', ((await tx.get('moved')) ?? 0) + 1)
        })
    }
    await Promise.all([a.evaluate(moveTwenty), b.evaluate(moveTwenty)])
    for (const page of [a, b]) {
      await call(page, 'sync')
      expect(await call(page, 'getMany', ['count', 'moved'])).toEqual([0, 40])
    }
  })

  test('a checkpoint opens, with its tags', async () => {
    const a = await openTab(from)
    const writeUntilCheckpoint = async () => {
      const request = made => new Promise(resolve => (made.onsuccess = () => resolve(made.result)))
      const database = await request(indexedDB.open('tabcache:shared'))
      const head = () => request(database.transaction('journal').objectStore('journal').get('head'))
      let count = 0
      while (!(await head()).checkpoint) {
        await cache.set(count, `value ${count}`, { tags: [count % 2 ? 'odd' : 'even'] })
        count++
      }
      database.close()
      return count
    }
    const keys = Array.from({ length: await a.evaluate(writeUntilCheckpoint) }, (_, key) => key)
    const b = await openTab(to)
    expect(await call(b, 'getMany', keys)).toEqual(keys.map(key => `value ${key}`))
    expect(await call(b, 'keys', { tag: 'odd' })).toEqual(keys.filter(key => key % 2))
    expect(await b.evaluate(() => heard)).toEqual([])
  })
})
