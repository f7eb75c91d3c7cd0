// Events come in the order, and with the fields, that the released version gives them.
import { describe, expect, test } from 'vitest'
import { breakOpen } from '../../support/faults.js'
import { record, releasedTab, tab } from '../../support/tabs.js'

describe.each([
  ['the released version', releasedTab, test],
  ['this version', tab, test.fails],
])('in %s', (_, open, test) => {
  test("a write that the disk does not take gives 'error' before 'set'", async () => {
    breakOpen('fail')
    const cache = open()
    await cache.sync()
    const names = []
    for (const name of ['set', 'error']) cache.on(name, () => names.push(name))
    await cache.set('key', 1)
    expect(names).toEqual(['error', 'set'])
  })

  test("another tab's delete by tag names a held key, though the same commit writes it again", async () => {
    const [cache, other] = [open(), open()]
    await cache.set('key', 1, { tags: ['red'] })
    await other.sync()
    const events = record(cache, 'invalidate')
    await Promise.all([other.deleteByTag('red'), other.set('key', 2)])
    await cache.sync()
    expect(events).toMatchObject([{ action: 'delete', tags: ['red'], keys: ['key'] }])
  })

  test("a loader's stale entry is in the memory tier, where the load has just put it", async () => {
    await open().set('key', 1, { ttl: 0 })
    const cache = open()
    await cache.sync()
    expect(await cache.load('key', (_key, { stale }) => stale.tier)).toBe('memory')
  })
})
