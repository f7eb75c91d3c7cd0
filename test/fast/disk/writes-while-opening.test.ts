// Committing ahead of a large directory must not keep it from loading, or make that dearer.
import { beforeEach, describe, expect, test, vi } from 'vitest'
import { range, releasedTab, tab } from '../../support/tabs.js'

const COUNT = 12_000
const CHUNKS = Math.ceil(COUNT / 512)

beforeEach(async () => {
  const cache = tab()
  await cache.setMany(range(COUNT).map(key => [key, 'value']))
  await cache.close()
})

describe.each([
  ['the released version', releasedTab],
  ['this version', tab],
])('in %s', (_, open) => {
  test('the directory loads during a run of awaited misses', async () => {
    const cache = open()
    for (const index of range(100)) await cache.load(`new ${index}`, () => 'value')
    expect(cache.stats().disk.entries).toBe(COUNT + 100)
  })

  test('a write that has to wait for the directory looks its keys up once at most', async () => {
    const get = vi.spyOn(IDBObjectStore.prototype, 'get')
    await open().loadMany(range(CHUNKS / 2), keys => keys.map(() => 'other'), { forceRefresh: true })
    const chunkReads = get.mock.contexts.filter(store => store.name === 'chunks')
    expect(chunkReads.length).toBeLessThanOrEqual(CHUNKS * 2.5)
  })

  test('a use is recorded before a later write', async () => {
    const cache = open()
    await cache.get(0)
    await cache.load('new', () => 'value')
    expect((await cache.keys()).slice(-2)).toEqual([0, 'new'])
  })
})
