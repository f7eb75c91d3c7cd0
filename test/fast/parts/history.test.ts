import { expect, test, vi } from 'vitest'
import { Feed } from '../../../src/cache/changes/feed.js'
import { History } from '../../../src/cache/changes/history.js'
import { invalidation, write } from './support.js'

function begin() {
  const feed = new Feed()
  return { feed, history: new History(feed, 'k') }
}

test('a call counts from the start', () => {
  const { feed, history } = begin()
  feed.publish(write('k', 'call'))
  expect(history).toMatchObject({ changed: true, changedByCommit: false, latest: 'write' })
})

test.each(['remote', 'commit'])('a change of origin %s counts from the first look', origin => {
  const { feed, history } = begin()
  feed.publish(write('k', origin))
  history.looked()
  expect(history.changed).toBe(false)
  feed.publish(write('k', origin))
  history.looked()
  expect(history).toMatchObject({ changed: true, changedByCommit: true })
})

test("another key's change, an eviction and its own load's write do not count", () => {
  const { feed, history } = begin()
  history.looked(['red'])
  feed.publish(write('other', 'call'))
  feed.publish(invalidation('delete', { tags: ['blue'] }))
  feed.publish({ type: 'eviction', key: 'k' })
  feed.publish({ ...write('k', 'call'), load: history })
  expect(history.changed).toBe(false)
})

test('tags that are named late bring in their changes since the look', () => {
  const { feed, history } = begin()
  feed.publish(invalidation('delete', { tags: ['before'] }))
  history.looked()
  feed.publish(invalidation('expire', { tags: ['after'] }))
  history.addTags(['before'])
  expect(history.changed).toBe(false)
  history.addTags(['after'])
  expect(history.changed).toBe(true)
})

test('a change separates it only from the readers that began afterwards', () => {
  const { feed, history } = begin()
  const before = new History(feed, 'k')
  feed.publish(write('k', 'call'))
  const after = new History(feed, 'k')
  expect([history.changedBefore(before), history.changedBefore(after)]).toEqual([false, true])
})

test("a commit that a later reader's look catches up with came before that reader", () => {
  const { feed, history } = begin()
  history.looked()
  const [lookedBefore, lookedAfter] = [new History(feed, 'k'), new History(feed, 'k')]
  lookedBefore.looked()
  feed.publish(write('k'))
  lookedAfter.looked()
  expect([history.changedBefore(lookedBefore), history.changedBefore(lookedAfter)]).toEqual([false, true])
})

test('its latest listener hears each change, until it is closed', () => {
  const { feed, history } = begin()
  const [replaced, listener] = [vi.fn(), vi.fn()]
  history.onChange(replaced)
  history.onChange(listener)
  history.outdate()
  feed.publish(write('k', 'call'))
  history.close()
  feed.publish(write('k', 'call'))
  expect([replaced.mock.calls.length, listener.mock.calls.length]).toEqual([0, 2])
})
