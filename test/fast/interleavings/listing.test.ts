// Listings, and the writes made while they wait for the disk.
import { expect, test } from 'vitest'
import { tab } from '../../support/tabs.js'

test.each(['set', 'delete'])('keys lists a memory-only entry that a later %s changes', async method => {
  const cache = tab()
  await cache.set('k', 1, { persist: false })
  const [keys] = await Promise.all([cache.keys(), cache[method]('k', 2)])
  expect(keys).toEqual(['k'])
})
