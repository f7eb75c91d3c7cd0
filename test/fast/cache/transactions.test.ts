import { expect, test, vi } from 'vitest'
import { deafTab, installLocks, range, tab } from '../../support/tabs.js'

test.each([
  ['with locks', installLocks],
  ['without locks', () => vi.stubGlobal('navigator', {})],
])('three tabs making 40 increments each end at 120, %s', async (_, prepare) => {
  prepare()
  const increment = async (n = 0) => (await new Promise(setImmediate), n + 1)
  const results = await Promise.all(
    [tab(), tab(), deafTab()].flatMap(cache => range(40).map(() => cache.update('n', increment))),
  )
  expect(results.sort((a, b) => a - b)).toEqual(range(120).map(i => i + 1))
  expect(await tab().get('n')).toBe(120)
})

test('updates work in memory alone', async () => {
  const cache = tab({ disk: false })
  await Promise.all(range(20).map(() => cache.update('n', async (n = 0) => n + 1)))
  expect(await cache.get('n')).toBe(20)
})

test('transfers keep the total, and readers never see half of one', async () => {
  installLocks()
  const tabs = [tab(), deafTab()]
  await tabs[0].setMany(range(3).map(i => [i, 100]))
  const transfer = (cache, i) =>
    cache.transaction(async tx => {
      tx.set(i % 3, (await tx.get(i % 3)) - i)
      tx.set((i + 1) % 3, (await tx.get((i + 1) % 3)) + i)
    })
  const total = cache =>
    cache.transaction(async tx => (await tx.get(0)) + (await tx.get(1)) + (await tx.get(2)))
  const totals = await Promise.all(
    range(20).map(i => Promise.all([transfer(tabs[i % 2], i), total(tabs[i % 2])])),
  )
  expect(new Set([...totals.map(pair => pair[1]), await total(tab())])).toEqual(new Set([300]))
})

test('a plain set made meanwhile runs the callback again', async () => {
  const [cache, other] = [tab(), deafTab()]
  const seen = []
  await cache.update('n', async n => {
    if (seen.push(n) === 1) await other.set('n', 10)
    else if (seen.length === 2) cache.set('n', 20)
    return n + 1
  })
  expect([seen, await tab().get('n')]).toEqual([[undefined, 10, 20], 21])
})

test('a transaction sees its own writes, hides them till it commits, and changes nothing if it throws', async () => {
  const cache = tab()
  await cache.set('gone', 1)
  let leaked
  const body = async tx => {
    leaked = tx
    tx.set('new', 2)
    tx.delete('gone')
    expect([await tx.get('new'), await tx.get('gone')]).toEqual([2, undefined])
    expect(await cache.getMany(['new', 'gone'])).toEqual([undefined, 1])
    return 'result'
  }
  await expect(cache.transaction(tx => body(tx).then(() => Promise.reject('no')))).rejects.toBe('no')
  expect(await cache.transaction(body)).toBe('result')
  for (const each of [cache, tab()]) expect(await each.getMany(['new', 'gone'])).toEqual([2, undefined])
  expect(() => leaked.set('late', 1)).toThrow('The transaction has ended')
})

test('update keeps tags and pinning, and undefined deletes', async () => {
  const cache = tab()
  await cache.set('k', 1, { tags: ['t'], pinned: true })
  await cache.update('k', n => n + 1)
  expect(await cache.getEntry('k')).toMatchObject({ value: 2, tags: ['t'], pinned: true })
  await cache.update('k', () => undefined)
  expect(await cache.keys()).toEqual([])
})

test('a transaction that does not fit is rejected whole', async () => {
  const cache = tab({ disk: { maxBytes: 1000 } })
  await cache.set('a', 1)
  const tooMuch = cache.transaction(tx => (tx.set('a', 2), tx.set('b', 'x'.repeat(1000))))
  await expect(tooMuch).rejects.toMatchObject({ code: 'too-large', key: 'b' })
  for (const each of [cache, tab()]) expect(await each.getMany(['a', 'b'])).toEqual([1, undefined])
})

test('a callback that keeps changing what it read ends in a clear error', async () => {
  const cache = tab()
  await expect(cache.update('k', () => cache.set('k', 1))).rejects.toMatchObject({
    code: 'conflict',
    key: 'k',
  })
})

test('a callback may update another key, or its own', async () => {
  installLocks()
  const cache = tab({ lockTimeout: 20 })
  await cache.update('a', async (n = 0) => n + (await cache.update('b', () => 5)))
  await cache.update('a', async n => (n === 5 ? cache.update('a', () => 6) : n * 10))
  expect(await cache.getMany(['a', 'b'])).toEqual([60, 5])
})
