// Writes that are refused, and what they must leave as it was.
import { describe, expect, test } from 'vitest'
import { gate, tab } from '../../support/tabs.js'

const HUGE = 'x'.repeat(5000)
const SMALL_DISK = { disk: { maxBytes: 1000 } }
const reactive = () => new Proxy({}, {})

describe('a value that IndexedDB does not clone', () => {
  test('does not take a later memory-only write with it', async () => {
    const cache = tab()
    const refused = cache.set('k', reactive())
    // In one commit the later write would hide the first from IndexedDB.
    void cache.flush()
    const later = cache.set('k', 'later', { persist: false })
    await expect(refused).rejects.toMatchObject({ code: 'invalid-value' })
    await later
    expect(await cache.get('k')).toBe('later')
  })

  test('does not take an earlier memory-only value with it', async () => {
    const cache = tab()
    await cache.set('k', 'earlier', { persist: false })
    await expect(cache.set('k', reactive())).rejects.toMatchObject({ code: 'invalid-value' })
    expect(await cache.get('k')).toBe('earlier')
  })
})

describe('a write that is too large for the disk', () => {
  test('still removes the older values of its memory-only entries', async () => {
    const cache = tab(SMALL_DISK)
    await cache.set('secret', 'older')
    const entries = [
      ['huge', HUGE],
      ['secret', 'newer', { persist: false }],
    ]
    expect(await cache.setMany(entries)).toBe(false)
    await cache.flush()
    expect(await tab().get('secret')).toBeUndefined()
  })

  test('still wins over a load that another tab began before it', async () => {
    const [writer, loading] = [tab(SMALL_DISK), tab()]
    const source = gate()
    const load = loading.load('k', source.loader)
    await source.started
    expect(await writer.set('k', HUGE)).toBe(false)
    source.resolve('older')
    await load
    await writer.sync()
    expect((await writer.get('k')) === HUGE).toBe(true)
  })
})

test('a transaction may use the room that it frees by deleting a pinned entry', async () => {
  const cache = tab({ disk: { maxEntries: 1 } })
  await cache.set('old', 1, { pinned: true })
  await cache.transaction(tx => {
    tx.delete('old')
    tx.set('new', 2, { pinned: true })
  })
  expect(await cache.keys()).toEqual(['new'])
})
