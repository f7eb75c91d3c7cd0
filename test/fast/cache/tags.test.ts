// A tag reaches the entries that have it now, whatever they had before.
import { describe, expect, test } from 'vitest'
import { abortPuts } from '../../support/faults.js'
import { range, rows, scene, tab } from '../../support/tabs.js'

const RED = { tags: ['red'] }
const BLUE = { tags: ['blue'] }

/** Each gives a tab from which to look at what `cache` has written. */
const viewpoints = {
  'the same tab': cache => cache,
  'a tab that was open': (_, open) => open,
  'a tab that replays the journal': () => tab(),
  'a tab that opens a checkpoint': async cache => {
    // Deletions make the journal long, and add no entry.
    await cache.deleteMany(range(1100).map(i => `absent ${i}`))
    await cache.close()
    expect(new Map((await rows()).journal).get('head').checkpoint).toBeGreaterThan(0)
    return tab()
  },
}

/** Each starts with 'a' and 'b' red, on a disk with room for three. Then come the red keys that are left, and all others. */
const pasts = [
  ['a set with another tag', cache => cache.set('a', 2, BLUE), ['b'], ['a']],
  ['a set with no tag', cache => cache.set('a', 2), ['b'], ['a']],
  ['a set with the same tag twice', cache => cache.set('a', 2, { tags: ['red', 'red'] }), ['a', 'b'], []],
  [
    'a refresh with another tag',
    cache => cache.load('a', () => 2, { ...BLUE, forceRefresh: true }),
    ['b'],
    ['a'],
  ],
  ['an update, which keeps tags', cache => cache.update('a', n => n + 1), ['a', 'b'], []],
  ['an expiry', cache => cache.expireByTag('red'), ['a', 'b'], []],
  ['a delete that moves its neighbour to a new page', cache => cache.delete('a'), ['b'], []],
  ['a clear and a set', cache => Promise.all([cache.clear(), cache.set('a', 2)]), [], ['a']],
  [
    'an eviction, and the key coming back with no tag',
    async cache => {
      await cache.setMany(Object.entries({ c: 1, d: 1 }))
      expect(await cache.keys()).toEqual(['b', 'c', 'd'])
      await cache.delete('d')
      await cache.set('a', 2)
    },
    ['b'],
    ['a', 'c'],
  ],
  [
    'a purge',
    async cache => {
      await cache.set('a', 2, { ...RED, ttl: 5 })
      scene.time += 10
      await cache.purge()
    },
    ['b'],
    [],
  ],
  [
    'a transaction that failed to commit',
    async cache => {
      const fault = abortPuts('UnknownError')
      await expect(cache.transaction(tx => tx.set('a', 2, BLUE))).rejects.toMatchObject({ code: 'storage' })
      fault.stop()
    },
    ['a', 'b'],
    [],
  ],
]

describe.each(Object.entries(viewpoints))('seen from %s', (_, viewpoint) => {
  test.each(pasts)('after %s', async (_, change, red, others) => {
    const [writer, open] = [tab({ disk: { maxEntries: 3 } }), tab()]
    await writer.setMany(Object.entries({ a: 1, b: 1 }), RED)
    await open.warm(['a', 'b'])
    await change(writer)
    const cache = await viewpoint(writer, open)
    await cache.sync()
    const keys = async options => (await cache.keys(options)).sort()

    expect(await keys({ tag: 'red' })).toEqual(red)
    expect(await cache.expireByTag('red')).toBe(red.length)
    for (const key of others) expect(await cache.peek(key)).toBeDefined()
    expect(await cache.deleteByTag('red')).toBe(red.length)
    for (const key of red) expect(await cache.peekEntry(key)).toBeUndefined()
    expect([await keys({ tag: 'red' }), await keys()]).toEqual([[], others])
  })
})

test('a tag reaches the entries that have left memory, and the values that memory alone holds', async () => {
  const cache = tab({ memory: { maxEntries: 2 } })
  await cache.setMany(range(40).entries(), RED)
  await cache.set('unsaved', 1, { ...RED, persist: false })
  expect(await cache.keys({ tag: 'red' })).toHaveLength(41)
  expect([await cache.deleteByTag('red'), await cache.keys(), cache.stats().memory.entries]).toEqual([
    41,
    [],
    0,
  ])
})

test('the keys of a tag come least recently used first, like all keys', async () => {
  const cache = tab()
  await cache.setMany(range(40).entries(), RED)
  await cache.getMany([3, 1])
  await cache.set(2, 'again', RED)
  await cache.expire(5)
  await cache.delete(7)
  for (const reader of [cache, tab()]) {
    const all = await reader.keys()
    expect([all.slice(-3), await reader.keys({ tag: 'red' })]).toEqual([[3, 1, 2], all])
  }
})
