import { expect, test } from 'vitest'
import { Feed } from '../../../src/cache/changes/feed.js'
import { invalidation, write } from './support.js'

const deletion = scope => invalidation('delete', scope)

/** A feed with three subscribers. `woken` lists their keys as they are called. */
function subscribed() {
  const [feed, woken, subscriptions] = [new Feed(), [], {}]
  for (const [key, tags] of [
    ['user:1', ['red', 'blue']],
    ['user:2', ['blue']],
    [7, []],
  ]) {
    subscriptions[key] = feed.subscribe(key, () => woken.push(key))
    subscriptions[key].setTags(tags)
  }
  return { feed, woken, subscriptions }
}

test.each([
  ['a write', write(7), [7]],
  ['a write to a key that only looks the same', write('7'), []],
  ['a tag', deletion({ tags: ['red'] }), ['user:1']],
  ['a prefix', deletion({ prefixes: ['user:', '7'] }), ['user:1', 'user:2']],
  [
    'a key and its tags together',
    deletion({ keys: ['user:1'], tags: ['red', 'blue'] }),
    ['user:1', 'user:2'],
  ],
  ['a clear', deletion({ all: true }), [7, 'user:1', 'user:2']],
  ['an outcome', { type: 'removed', keys: [7], reason: 'delete', source: 'local' }, []],
])('%s wakes those that it reaches, once', (_, change, expected) => {
  const { feed, woken } = subscribed()
  feed.publish(change)
  expect(woken.sort()).toEqual(expected)
})

test('new tags replace the old, and a closed subscription takes none', () => {
  const { feed, woken, subscriptions } = subscribed()
  subscriptions['user:1'].setTags(['green', 'green'])
  subscriptions['user:2'].close()
  subscriptions['user:2'].setTags(['green'])
  feed.publish(deletion({ keys: ['user:2'], tags: ['red', 'blue'] }))
  expect([woken, feed.keysUnder(['green'])]).toEqual([[], ['user:1']])
})

test("closing twice leaves the key's next subscriber alone", () => {
  const { feed, woken, subscriptions } = subscribed()
  subscriptions[7].close()
  feed.subscribe(7, () => woken.push('next'))
  subscriptions[7].close()
  feed.publish(write(7))
  expect(woken).toEqual(['next'])
})

test('changes are numbered in order, and the listener to all hears each first', () => {
  const [feed, heard] = [new Feed(), []]
  feed.subscribe('k', (_, number) => heard.push(`k ${number}`))
  feed.onEveryChange((_, number) => heard.push(`all ${number}`))
  feed.publish(write('other'))
  feed.publish(write('k'))
  expect([heard, feed.number]).toEqual([['all 1', 'all 2', 'k 2'], 2])
})

test('changes by tag are kept from the oldest mark on, and no longer', () => {
  const feed = new Feed()
  const since = mark => feed.since(mark, ['blue', 'red']).map(({ number }) => number)
  feed.publish(deletion({ tags: ['red'] }))
  const older = feed.mark()
  feed.publish(deletion({ tags: ['red'] }))
  const newer = feed.mark()
  feed.publish(deletion({ tags: ['red', 'blue'] }))
  feed.publish(deletion({ tags: ['green'] }))
  expect([since(older), since(newer)]).toEqual([[2, 3], [3]])
  feed.release(older)
  expect([since(older), since(newer)]).toEqual([[3], [3]])
  feed.release(newer)
  expect(since(newer)).toEqual([])
})
