import { createStorage, moveIn } from 'tabcache/storage'
import { expect, test, vi } from 'vitest'
import { breakOpen } from '../../support/faults.js'
import { range, scene, tab, until } from '../../support/tabs.js'

function oldStore(entries) {
  const items = new Map(Array.isArray(entries) ? entries : Object.entries(entries))
  return {
    items,
    keys: async () => [...items.keys()],
    getItem: async key => items.get(key) ?? null,
    removeItem: async key => items.delete(key),
  }
}

test('items are moved under a prefix, pinned and with no lifetime', async () => {
  const old = oldStore([
    ['a', 1],
    [2, 'two'],
    ['unset', undefined],
  ])
  expect(await moveIn(tab({ ttl: 10 }), old, { prefix: 'old:' })).toEqual({ moved: 3, left: [] })
  scene.time += 1000
  expect(await createStorage(tab(), { prefix: 'old:' }).entries()).toEqual([
    ['2', 'two'],
    ['a', 1],
    ['unset', null],
  ])
  expect([(await tab().getEntry('old:a')).pinned, old.items.size]).toEqual([true, 0])
})

test('tabs that move together store each item once', async () => {
  const old = oldStore(range(200).map(i => [i, i]))
  const results = await Promise.all(range(3).map(() => moveIn(tab(), old)))
  expect(results.reduce((sum, { moved }) => sum + moved, 0)).toBe(200)
  expect(await tab().getMany(range(200))).toEqual(range(200))
})

test('a value that the cache has stays, even a stale one', async () => {
  const cache = tab()
  await cache.set('key', 'newer', { ttl: 0, pinned: true })
  expect((await moveIn(cache, oldStore({ key: 'old' }))).moved).toBe(0)
  expect((await tab().getEntry('key')).value).toBe('newer')
})

test.each([
  ['writes', cache => cache.set('key', 'newer'), 'newer'],
  ['deletes', cache => cache.delete('key'), undefined],
  ['clears', cache => cache.clear(), undefined],
])('a slow tab does not undo it when another finishes the move and %s', async (_, change, expected) => {
  const old = oldStore({ key: 'old' })
  const getItem = vi.fn(old.getItem).mockImplementationOnce(async key => {
    const value = await old.getItem(key)
    const fast = tab()
    await moveIn(fast, old)
    await change(fast)
    return value
  })
  expect(await moveIn(tab(), { ...old, getItem })).toEqual({ moved: 0, left: [] })
  expect(await tab().get('key')).toBe(expected)
})

test('what cannot be stored stays in the old store, and costs no other item', async () => {
  const old = oldStore([
    ['a', 1],
    [['array'], 2],
    ['huge', 'x'.repeat(5000)],
    ['method', () => {}],
    ['z', 3],
  ])
  const { moved, left } = await moveIn(tab({ disk: { maxBytes: 1000 } }), old)
  expect(left.map(({ key, error }) => [key, error.code ?? error.name])).toEqual([
    [['array'], 'TypeError'],
    ['huge', 'too-large'],
    ['method', 'invalid-value'],
  ])
  expect([moved, await tab().keys(), [...old.items.keys()]]).toEqual([
    2,
    ['a', 'z'],
    [['array'], 'huge', 'method'],
  ])
})

test('when the cache fills up, every item is in one store or the other', async () => {
  const old = oldStore(range(10).map(i => [i, i]))
  const { left } = await moveIn(tab({ disk: { maxEntries: 4 } }), old)
  expect(left.map(({ error }) => error.code)).toEqual(Array(6).fill('full'))
  expect([...(await tab().keys()), ...old.items.keys()].sort()).toEqual(range(10))
})

test('it waits for a disk that is down, and removes nothing meanwhile', async () => {
  const fault = breakOpen('fail')
  const old = oldStore({ key: 'old' })
  const onError = vi.fn()
  const move = moveIn(tab(), old, { onError })
  await until(() => expect(onError).toHaveBeenCalled())
  expect(old.items.size).toBe(1)
  fault.stop()
  expect([await move, await tab().get('key')]).toEqual([{ moved: 1, left: [] }, 'old'])
})

test('with no disk it copies, and the old store keeps its items', async () => {
  const [cache, old] = [tab({ disk: false }), oldStore({ key: 'old' })]
  await moveIn(cache, old)
  expect([await cache.get('key'), old.items.size]).toEqual(['old', 1])
})

test('it refuses a closed cache, a store that lacks a method, and a storage of the same cache', async () => {
  const cache = tab()
  await expect(moveIn(cache, new Map())).rejects.toThrow(
    'from must be an object with keys, getItem and removeItem',
  )
  await expect(moveIn(cache, createStorage(tab()))).rejects.toThrow('from must be the old store')
  await cache.close()
  await expect(moveIn(cache, oldStore({ key: 1 }))).rejects.toMatchObject({ code: 'closed' })
})
