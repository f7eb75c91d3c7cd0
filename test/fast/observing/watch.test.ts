// Watches of values that the disk does not have, or cannot give.
import { expect, test } from 'vitest'
import { failReads } from '../../support/faults.js'
import { record, tab, until } from '../../support/tabs.js'

function follow(cache, key) {
  const seen = []
  cache.watch(key).subscribe(value => seen.push(value))
  return seen
}

test('with no disk, a watch lets go of a value that a loader finds gone', async () => {
  const cache = tab({ disk: false })
  await cache.set('k', 'old', { ttl: 0 })
  const seen = follow(cache, 'k')
  await cache.load('k', () => undefined)
  expect(await cache.peekEntry('k')).toBeUndefined()
  await until(() => expect(seen).toEqual(['old', undefined]))
})

test('with no disk, a watch lets go of a value that one too large for memory replaced', async () => {
  const cache = tab({ disk: false, memory: { maxBytes: 1000 } })
  await cache.set('k', 'old')
  const seen = follow(cache, 'k')
  await cache.set('k', 'x'.repeat(2000))
  expect(await cache.peekEntry('k')).toBeUndefined()
  await until(() => expect(seen.at(-1)).not.toBe('old'))
})

test('a watch keeps a memory-only value that has left memory, until it is deleted', async () => {
  const cache = tab({ memory: { maxEntries: 1 } })
  await cache.set('k', 'mine', { persist: false, tags: ['tag'] })
  const seen = follow(cache, 'k')
  await cache.set('other', 1)
  expect(await cache.peekEntry('k')).toBeUndefined()
  expect(seen).toEqual(['mine'])
  await cache.deleteByTag('tag')
  await until(() => expect(seen).toEqual(['mine', undefined]))
})

test('a watch does not take a failed read for absence', async () => {
  const [cache, other] = [tab(), tab()]
  await cache.set('k', 1)
  const seen = []
  const errors = record(cache, 'error')
  cache.watch('k').subscribe(value => seen.push(value))
  const fault = failReads('pages', 'get', 'UnknownError')
  await other.set('k', 2)
  await until(() => expect(errors).not.toEqual([]))
  fault.stop()
  await cache.sync()
  expect(seen).not.toContain(undefined)
  await until(() => expect(seen).toEqual([1, 2]))
})
