import { expect, test, vi } from 'vitest'
import { MemoryTier } from '../../../src/cache/view/memory-tier.js'
import { FLAGS, isExpired } from '../../../src/disk/model.js'
import { item } from './support.js'

const RED = { tags: ['red'] }

function tier(limits, ...items) {
  const events = { evicted: vi.fn(), policyFailed: vi.fn() }
  const memory = new MemoryTier(limits, events)
  for (const each of items) memory.put(each)
  const keys = (scope = { all: true }) => memory.within(scope).map(({ key }) => key)
  return { memory, events, keys }
}

test('get is a use, while peek and an expiry are not', () => {
  const { memory, events, keys } = tier({ maxEntries: 2 }, item('a', 1), item('b', 2))
  memory.get('a')
  memory.invalidate(memory.peek('b'), { action: 'expire', time: 5 })
  expect([isExpired(memory.peek('b')), memory.peek('b').expires]).toEqual([true, 5])
  memory.put(item('c', 3))
  expect([keys(), events.evicted.mock.calls.length]).toEqual([['a', 'c'], 1])
})

test('a scope reaches items by key, tag and prefix, each once', () => {
  const { keys } = tier(
    {},
    item('p:1', 1, RED),
    item('p:2', 2),
    item('tagged', 3, RED),
    item(4, 4),
    item(5, 5),
  )
  const scope = { keys: [4, 'p:1', 'absent'], tags: ['red'], prefixes: ['p:'] }
  expect(keys(scope).sort()).toEqual([4, 'p:1', 'p:2', 'tagged'])
})

test.each([
  ['replaced', () => {}],
  ['forgotten', memory => memory.forget('k')],
  ['deleted', memory => memory.invalidate(memory.peek('k'), { action: 'delete', time: 0 })],
  ['evicted', memory => memory.put(item('other', 1))],
])('an item that is %s does not leave its tags on the next of its key', (_, remove) => {
  const { memory, keys } = tier({ maxEntries: 1 }, item('k', 1, RED))
  remove(memory)
  memory.put(item('k', 2, { tags: ['blue'] }))
  expect([keys(RED), keys({ tags: ['blue'] })]).toEqual([[], ['k']])
})

test.each([
  ['is too large', item('k', 'new', { size: 11 })],
  ['is a missing resource with no lifetime', item('k', undefined, { flags: FLAGS.missing, expires: 0 })],
])('an item that %s removes the older one, and no other', (_, unheld) => {
  const { keys } = tier({ maxBytes: 10 }, item('other', 1), item('k', 'old'), unheld)
  expect(keys()).toEqual(['other'])
})

test('shrinking evicts at once', () => {
  const { memory } = tier({ maxEntries: 5 }, item('a', 1, { size: 4 }), item('b', 2, { size: 3 }))
  memory.resize({ maxBytes: 5 })
  expect(memory.usage).toEqual({ entries: 1, bytes: 3, maxEntries: 5, maxBytes: 5 })
})

test('once closed it holds nothing', () => {
  const { memory, keys } = tier({}, item('a', 1))
  memory.close()
  memory.put(item('b', 2))
  expect(keys()).toEqual([])
})
