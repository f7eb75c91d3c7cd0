import { expect, test } from 'vitest'
import { scene, tab } from '../../support/tabs.js'

const offline = () => Promise.reject(new Error('Offline'))

test.each([
  ['is too large for memory', { maxBytes: 10 }],
  ['has left memory meanwhile', { maxEntries: 1 }],
])('the stale window of an entry that isFresh refuses closes although it %s', async (_, memory) => {
  const cache = tab({ memory, isFresh: () => false, staleIfError: 100, errorBackoff: 0 })
  for (const value of ['old', 'rewritten']) {
    await cache.set('k', value)
    expect(await cache.load('k', offline)).toBe(value)
    await cache.set('other', 1)
    scene.time += 100
    await expect(cache.load('k', offline)).rejects.toThrow('Offline')
  }
})
