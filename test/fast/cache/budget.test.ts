import { expect, test } from 'vitest'
import { range, record, scene, tab } from '../../support/tabs.js'

const bySize = { sizeOf: value => value.length }

test('the least recently used entry goes, and peek, has and mtime are no use', async () => {
  const cache = tab({ disk: { maxEntries: 4 } })
  for (const key of [8, 9, 290, 308, 320, 8, 218, 320, 279, 289, 320]) await cache.load(key, String)
  expect(await cache.keys()).toEqual([218, 279, 289, 320])
  await Promise.all([cache.peek(218), cache.has(218), cache.mtime(218), cache.peekEntry(218), cache.get(279)])
  await cache.set(5, 5)
  expect(await cache.keys()).toEqual([289, 320, 279, 5])
  expect(cache.getSync(218)).toBeUndefined()
})

test('uses and writes of one tick keep their order', async () => {
  const cache = tab()
  cache.set('a', 1)
  cache.set('b', 1)
  cache.getSync('a')
  cache.set('c', 1)
  cache.getSync('b')
  cache.set('d', 1)
  expect(await cache.keys()).toEqual(['a', 'c', 'b', 'd'])
  expect(await tab().keys()).toEqual(['a', 'c', 'b', 'd'])
})

test('a memory hit in one tab protects a key from a flood in another', async () => {
  const [a, b] = [tab({ disk: { maxEntries: 10 } }), tab()]
  await a.set('hot', 1)
  for (const round of range(10)) {
    expect(a.getSync('hot')).toBe(1)
    await a.flush()
    await b.setMany(range(9).map(i => [round * 9 + i, i]))
  }
  expect(await b.keys()).toHaveLength(10)
  expect(await b.get('hot')).toBe(1)
})

test('expired entries go before the least recently used', async () => {
  const cache = tab({ disk: { maxEntries: 3 } })
  await cache.setMany([
    ['eldest', 1],
    ['brief', 1, { ttl: 10 }],
    ['marked', 1],
  ])
  await cache.expire('marked')
  scene.time += 10
  await cache.setMany([
    ['x', 1],
    ['y', 1],
  ])
  expect(await cache.keys()).toEqual(['eldest', 'x', 'y'])
})

test('both tiers are bounded by bytes, and a value too big for memory still goes to disk', async () => {
  const cache = tab({ ...bySize, memory: { maxBytes: 5 }, disk: { maxBytes: 10 } })
  const removals = record(cache, 'remove')
  await cache.set('a', 'xxx')
  await cache.set('b', 'xxx')
  expect([cache.getSync('a'), removals]).toEqual([undefined, []])
  expect(await cache.set('b', 'xxxxxxxx')).toBe(true)
  expect([cache.getSync('b'), await cache.get('b'), await cache.keys()]).toEqual([
    undefined,
    'xxxxxxxx',
    ['b'],
  ])
})

test('a value too big for the disk stays in memory, and takes the older one off the disk', async () => {
  const cache = tab({ ...bySize, disk: { maxBytes: 10 } })
  const errors = record(cache, 'error')
  await cache.set('a', 'old')
  await cache.set('other', 'x')
  expect(await cache.set('a', 'x'.repeat(11))).toBe(false)
  expect(errors).toMatchObject([{ code: 'too-large', key: 'a' }])
  expect(await cache.get('a')).toHaveLength(11)
  expect(await tab().getMany(['a', 'other'])).toEqual([undefined, 'x'])
  expect(await Promise.all([cache.set('a', 'x'.repeat(11)), cache.set('a', 'fits')])).toEqual([false, true])
  await cache.flush()
  expect(await tab().get('a')).toBe('fits')
})

test('the built-in estimate follows the size of strings, buffers and blobs', async () => {
  const cache = tab()
  const values = [
    'x'.repeat(10_000),
    '語'.repeat(5000),
    new Uint8Array(new ArrayBuffer(50_000), 8, 10_000),
    { body: new Blob([new Uint8Array(10_000)]) },
    new Map([[1, new Set([range(1250)])]]),
  ]
  await cache.setMany(values.entries())
  for (const { size } of await cache.list()) expect(Math.round(size / 500)).toBe(20)
})

test('shrinking evicts, and keeps the limits not named', async () => {
  const cache = tab({ disk: { maxBytes: 5000 } })
  await cache.setMany(range(5).entries())
  await cache.resize({ memory: { maxEntries: 1 }, disk: { maxEntries: 3 } })
  expect(cache.stats()).toMatchObject({
    memory: { entries: 1 },
    disk: { entries: 3, maxEntries: 3, maxBytes: 5000 },
  })
  expect(await tab().keys()).toEqual([2, 3, 4])
})

test('the last tab to name disk limits sets them for all, and they outlive a clear', async () => {
  const first = tab({ disk: { maxEntries: 5 } })
  await first.setMany(range(5).entries())
  await tab({ disk: { maxEntries: 2 } }).sync()
  expect(await first.keys()).toEqual([3, 4])
  await tab().clear()
  await first.setMany(range(5).entries())
  expect(await first.keys()).toEqual([3, 4])
})

test('pinned entries are never evicted, and a set that finds only them says why', async () => {
  const cache = tab({ disk: { maxEntries: 2 } })
  const errors = record(cache, 'error')
  await cache.set('p', 1, { pinned: true, ttl: 0 })
  await cache.setMany(range(5).entries())
  await cache.set('q', 1, { pinned: true })
  expect([await cache.set('new', 1), await cache.set('pin', 1, { pinned: true })]).toEqual([false, false])
  expect(errors.map(error => [error.code, error.key])).toEqual([
    ['full', 'new'],
    ['full', 'pin'],
  ])
  expect(await cache.set('q', 2, { pinned: true })).toBe(true)
  await cache.resize({ disk: { maxEntries: 1 } })
  await cache.purge()
  expect(await tab().keys()).toEqual(['p', 'q'])
})

test('purge removes what is stale, on disk and in memory', async () => {
  const cache = tab()
  await cache.setMany([
    ['stale', 1, { ttl: 5 }],
    ['fresh', 1, { ttl: 6 }],
    ['local', 1, { ttl: 5, persist: false }],
  ])
  scene.time += 5
  expect(await cache.purge()).toBe(2)
  expect(await cache.keys()).toEqual(['fresh'])
})
