// When a stale entry is given, and when it no longer is.
import { describe, expect, test, vi } from 'vitest'
import { breakOpen, failReads } from '../../support/faults.js'
import { scene, tab } from '../../support/tabs.js'

const WEEK = 7 * 24 * 3_600_000
const YEAR = 365 * 24 * 3_600_000
const failing = () => Promise.reject(new Error('down'))

describe('a stale window counts from newerThan', () => {
  async function changedAgo(ms, options) {
    const cache = tab(options)
    await cache.set('k', 'old')
    const newerThan = (scene.time += 1000)
    scene.time += ms
    return [cache, { newerThan }]
  }

  test.each([
    [99, 'old'],
    [100, 'new'],
    [WEEK, 'new'],
  ])('under staleWhileRevalidate, %i ms on', async (ms, expected) => {
    const [cache, options] = await changedAgo(ms, { staleWhileRevalidate: 100 })
    expect(await cache.load('k', () => 'new', options)).toBe(expected)
  })

  test('under staleIfError, with a date', async () => {
    const [cache, { newerThan }] = await changedAgo(99, { staleIfError: 100 })
    const options = { newerThan: new Date(newerThan) }
    expect(await cache.load('k', failing, options)).toBe('old')
    scene.time++
    await expect(cache.load('k', failing, options)).rejects.toMatchObject({ code: 'load-failed' })
  })

  test('unless the ttl ran out earlier', async () => {
    const [cache, options] = await changedAgo(0, { staleWhileRevalidate: 100, ttl: 10 })
    expect(await cache.load('k', () => 'new', options)).toBe('new')
  })
})

test('a stale window closes on an entry that isFresh refuses', async () => {
  const cache = tab({ staleIfError: 100, isFresh: () => false })
  await cache.set('k', 'old')
  scene.time += WEEK
  expect(await cache.load('k', failing)).toBe('old')
  scene.time += 100
  await expect(cache.load('k', failing)).rejects.toMatchObject({ code: 'load-failed' })
})

describe.each([
  ['memory', cache => cache],
  ['disk', () => tab()],
])('allowStale, from %s', (_, readerOf) => {
  const allowStale = { allowStale: true }
  async function staleList() {
    const cache = tab()
    await cache.set('k', ['a'], { ttl: 0 })
    return readerOf(cache)
  }

  test('makes the reads give a stale value', async () => {
    const cache = await staleList()
    expect([await cache.peek('k', allowStale), await cache.has('k', allowStale)]).toEqual([['a'], true])
    expect(await cache.getMany(['k', 'absent'], allowStale)).toEqual([['a'], undefined])
    expect([await cache.get('k', allowStale), cache.getSync('k', allowStale)]).toEqual([['a'], ['a']])
    expect([await cache.get('k'), (await cache.getEntry('k', allowStale)).stale]).toEqual([undefined, true])
  })

  test.each([
    [allowStale, ['a', 'b']],
    [undefined, ['b']],
  ])('decides what update is given: %o', async (options, expected) => {
    const cache = await staleList()
    await cache.update('k', (list = []) => [...list, 'b'], options)
    expect(await tab().get('k')).toEqual(expected)
  })

  test('decides what tx.get gives', async () => {
    const cache = await staleList()
    const reads = tx => Promise.all([tx.get('k', allowStale), ...['k'].map(tx.get)])
    expect(await cache.transaction(reads)).toEqual([['a'], undefined])
  })
})

test('purge removes what will be stale by a given time, but nothing that is pinned or never expires', async () => {
  const cache = tab()
  await cache.setMany([
    ['soon', 1, { ttl: 10 }],
    ['in memory', 1, { ttl: 10, persist: false }],
    ['later', 1, { ttl: 20 }],
    ['pinned', 1, { ttl: 10, pinned: true }],
    ['never', 1],
  ])
  await expect(cache.purge(NaN)).rejects.toThrow('time must be')
  expect([await cache.purge(), await cache.purge(new Date(scene.time + 10))]).toEqual([0, 2])
  expect([await cache.purge(Infinity), await cache.keys()]).toEqual([1, ['pinned', 'never']])
})

test("a bound loader is given a call's further arguments", async () => {
  const load = tab().bindLoader((key, _context, greeting, mark) => `${greeting} ${key}${mark}`)
  expect(await load('world', undefined, 'hello', '!')).toBe('hello world!')
})

describe('lookup', () => {
  test('tells found, absent and unavailable apart', async () => {
    await tab().set('k', 1)
    const cache = tab()
    const fault = failReads('pages', 'get', 'UnknownError')
    expect(await cache.lookup('k')).toMatchObject({ state: 'unavailable', error: { code: 'storage' } })
    fault.stop()
    expect(await cache.lookup('k')).toMatchObject({ state: 'found', entry: { value: 1, stale: false } })
    expect(await cache.lookup('other')).toEqual({ state: 'absent' })
  })

  test('says unavailable while the disk is down, and absent where there is none', async () => {
    breakOpen('fail')
    expect((await tab().lookup('k')).state).toBe('unavailable')
    expect((await tab({ disk: false }).lookup('k')).state).toBe('absent')
    vi.stubGlobal('indexedDB', undefined)
    expect((await tab().lookup('k')).state).toBe('absent')
  })
})

test('an entry from the far future does not pass newerThan', async () => {
  const cache = tab()
  scene.time += YEAR
  await cache.set('k', 'written while the clock was wrong')
  scene.time -= YEAR
  expect(await cache.load('k', () => 'current', { newerThan: scene.time })).toBe('current')
})
