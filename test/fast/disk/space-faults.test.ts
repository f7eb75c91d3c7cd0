import { describe, expect, test } from 'vitest'
import { abortPuts, failReads } from '../../support/faults.js'
import { deafTab, gate, range, raw, record, rows, storedText, tab, until } from '../../support/tabs.js'

const large = text => text.padEnd(13_000, '.')
const QUOTA = 'QuotaExceededError'

describe('quota', () => {
  test.each([
    [QUOTA, 1],
    [null, 3],
  ])('reported as %s: the least recently used go, and the write is retried', async (name, times) => {
    const cache = tab()
    await cache.set('pinned', large('p'), { pinned: true })
    await cache.setMany(range(8).map(i => [i, large('x')]))
    const removals = record(cache, 'remove')
    const fault = abortPuts(name, { times })
    expect(await cache.set(8, large('x'))).toBe(true)
    expect([fault.fired, removals]).toEqual([times, [{ key: 0, reason: 'evict', source: 'local' }]])
    expect(await tab().keys()).toEqual(['pinned', ...range(9).slice(1)])
  })

  test('other errors evict nothing', async () => {
    const cache = tab()
    await cache.set('a', large('a'))
    abortPuts('UnknownError')
    expect(await cache.set('b', 1)).toBe(false)
    expect(await tab().keys()).toEqual(['a'])
  })

  test('a disk that stays full is not drained, and reads, deletes and clear work on it', async () => {
    const cache = tab()
    const errors = record(cache, 'error')
    await cache.setMany(range(32).map(i => [i, large(`secret-${i}`)]))
    abortPuts(QUOTA)
    for (const i of range(10)) expect(await cache.set(`new-${i}`, large('x'))).toBe(false)
    expect(new Set(errors.map(error => error.code))).toEqual(new Set(['quota']))
    expect((await rows()).pages.length).toBeGreaterThan(24)
    expect(await tab().get(31)).toBe(large('secret-31'))

    expect(await Promise.all([cache.set(30, 1), cache.delete(31)])).toEqual([false, true])
    expect(await storedText()).not.toMatch(/secret-3[01]/)
    expect(await tab().getMany([29, 30, 31])).toEqual([large('secret-29'), undefined, undefined])
    await cache.clear()
    expect(await rows()).toEqual({ chunks: [], journal: [], pages: [] })
    expect([await cache.get(29), await tab().keys(), cache.status.state]).toEqual([
      undefined,
      [],
      'persistent',
    ])
  })

  test('a delete on a full disk holds against a tab that gets no message', async () => {
    const [cache, other] = [tab(), deafTab()]
    await cache.setMany([
      ['held', 1],
      ['pinned', 1, { pinned: true }],
    ])
    await other.get('held')
    const source = gate()
    const load = other.load('loading', source.loader)
    await source.started
    const fault = abortPuts(QUOTA)
    await cache.deleteMany(['held', 'loading'])
    await cache.close()
    await other.sync()
    expect(await other.getMany(['held', 'pinned'])).toEqual([undefined, 1])
    fault.stop()
    source.resolve('old')
    await load
    expect(await tab().get('loading')).toBeUndefined()
    await other.load('loading', () => 'new')
    expect(await tab().get('loading')).toBe('new')
  })
})

describe('damage', () => {
  const fill = async () => {
    const cache = tab()
    await cache.setMany(range(3).map(i => [i, large('x')]))
    await cache.close()
  }

  test.each([
    ['is junk', () => raw(({ pages }) => pages.put('junk', 2)), 'corrupt'],
    ['holds other keys', () => raw(({ pages }) => pages.put({ keys: [9], values: ['wrong'] }, 2)), 'corrupt'],
    ['is gone', () => raw(({ pages }) => pages.delete(2)), 'evict'],
    ['has lost its side file', () => failReads('pages', 'get', 'NotReadableError', 1), 'corrupt'],
  ])('a page that %s misses and is dropped, and the rest is served', async (_, damage, reason) => {
    await fill()
    await damage()
    const cache = tab()
    const removals = record(cache, 'remove')
    expect(await cache.getMany([1, 0, 2])).toEqual([undefined, large('x'), large('x')])
    await until(() => expect(removals).toEqual([{ key: 1, reason, source: 'local' }]))
    expect((await rows()).pages.map(([id]) => id)).toEqual([1, 3])
  })

  test('a page that never reads does not block the deletion of its value', async () => {
    const cache = tab()
    await cache.setMany(['secret', 'neighbour'].entries())
    const fault = failReads('pages', 'get', 'UnknownError')
    expect(await cache.delete(0)).toBe(true)
    expect(fault.fired).toBe(3)
    expect(await storedText()).not.toContain('secret')
  })

  test.each([
    ['a journal row', 1],
    ['the head', 'head'],
  ])('junk in %s rebuilds the cache', async (_, key) => {
    await fill()
    await raw(({ journal }) => journal.put({ junk: true }, key))
    const cache = tab()
    expect([await cache.get(0), await cache.set('a', 1)]).toEqual([undefined, true])
    expect([await tab().keys(), (await rows()).pages.length]).toEqual([['a'], 1])
  })
})

test('on a full disk, deleteByTag erases a value that a failed set had outdated', async () => {
  const cache = tab()
  await cache.setMany(
    Object.entries({ k: 'secret', neighbour: 1 }).map(([key, value]) => [key, value, { tags: [key] }]),
  )
  abortPuts(QUOTA)
  expect(await cache.set('k', large('too much to evict for'), { tags: ['k'] })).toBe(false)
  await cache.deleteByTag('k')
  expect(await storedText()).not.toContain('secret')
})

test('on a full disk, sync drops a value held in memory that another tab may have deleted', async () => {
  const [cache, other] = [deafTab(), tab()]
  await Promise.all([cache.sync(), other.sync()])
  abortPuts(QUOTA)
  expect(await cache.set('k', 1)).toBe(false)
  await other.delete('k')
  await cache.sync()
  expect(await cache.get('k')).toBeUndefined()
})
