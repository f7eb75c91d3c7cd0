// Listings, and the writes made while they wait for the disk.
import { expect, test } from 'vitest'
import { tab } from '../../support/tabs.js'

test.each(['set', 'delete'])('keys lists a memory-only entry that a later %s changes', async method => {
  const cache = tab()
  await cache.set('k', 1, { persist: false })
  const [keys] = await Promise.all([cache.keys(), cache[method]('k', 2)])
  expect(keys).toEqual(['k'])
})

test('entries does not yield what this context has cleared since it began', async () => {
  const cache = tab()
  await cache.setMany(Object.entries({ a: 1, b: 2, c: 3 }))
  const seen = []
  for await (const [key] of cache.entries()) {
    seen.push(key)
    await cache.clear()
  }
  expect(seen).toEqual(['a'])
})
