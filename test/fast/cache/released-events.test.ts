// Events come in the order, and with the fields, that the released version gives them.
import { describe, expect, test } from 'vitest'
import { breakOpen } from '../../support/faults.js'
import { record, releasedTab, tab } from '../../support/tabs.js'

describe.each([
  ['the released version', releasedTab],
  ['this version', tab],
])('in %s', (_, open) => {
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
})
