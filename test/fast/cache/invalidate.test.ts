// The `invalidate` event, which tells of changes that reach no entry too.
import { describe, expect, test } from 'vitest'
import { deafTab, gate, record, tab, until } from '../../support/tabs.js'

const event = (action, scope, source) => ({
  action,
  keys: [],
  tags: [],
  prefixes: [],
  all: false,
  ...scope,
  source,
})

describe.each([
  ['a disk', {}],
  ['no disk', { disk: false }],
])('with %s', (_name, options) => {
  test.each([
    ['delete', 1, 'delete', { keys: [1] }],
    ['deleteMany', [1, 'b'], 'delete', { keys: [1, 'b'] }],
    ['deleteByTag', 'tag', 'delete', { tags: ['tag'] }],
    ['deleteByPrefix', 'a', 'delete', { prefixes: ['a'] }],
    ['clear', undefined, 'delete', { all: true }],
    ['expire', 1, 'expire', { keys: [1] }],
    ['expireByTag', 'tag', 'expire', { tags: ['tag'] }],
    ['transaction', tx => tx.delete(1), 'delete', { keys: [1] }],
  ])('every tab hears of %s on an empty cache', async (method, argument, action, scope) => {
    const tabs = [tab(options), tab(options)]
    await Promise.all(tabs.map(each => each.sync()))
    const [here, there] = tabs.map(each => record(each, 'invalidate'))
    await tabs[0][method](argument)
    await until(() => expect(there).toEqual([event(action, scope, 'remote')]))
    expect(here).toEqual([event(action, scope, 'local')])
  })

  test('writes and evictions raise none', async () => {
    const tabs = [tab({ disk: { maxEntries: 1 }, ...options }), tab(options)]
    await Promise.all(tabs.map(each => each.sync()))
    const [here, there] = tabs.map(each => record(each, 'invalidate'))
    await tabs[0].setMany([
      [1, 1],
      [2, 2],
      [3, 3, { persist: false }],
    ])
    await tabs[0].load(4, () => undefined)
    await tabs[0].delete('last')
    await until(() => expect(there).toEqual([event('delete', { keys: ['last'] }, 'remote')]))
    expect(here).toHaveLength(1)
  })

  test('a delete after an expire is the last word in other tabs', async () => {
    const tabs = [tab(options), tab(options)]
    await tabs[1].sync()
    const there = record(tabs[1], 'invalidate')
    await Promise.all([tabs[0].deleteByTag('tag'), tabs[0].expireByTag('tag'), tabs[0].deleteByTag('tag')])
    await tabs[0].expire('last')
    await until(() => expect(there.at(-1).keys).toEqual(['last']))
    expect(there.at(-2)).toEqual(event('delete', { tags: ['tag'] }, 'remote'))
  })
})

test('the journal tells an expired tag from a deleted one in the same commit', async () => {
  const [cache, other] = [tab(), deafTab()]
  await cache.sync()
  const events = record(cache, 'invalidate')
  await Promise.all([other.deleteByTag('gone'), other.expireByTag('gone'), other.expireByTag('stale')])
  await cache.sync()
  expect(events).toEqual([
    event('expire', { tags: ['stale'] }, 'remote'),
    event('delete', { tags: ['gone'] }, 'remote'),
  ])
})

test('a tag comes with the keys that are held, watched or loading under it', async () => {
  await tab().setMany(
    [
      ['watched', 1],
      ['only stored', 1],
    ],
    { tags: ['tag'] },
  )
  const [cache, source] = [tab({ memory: { maxEntries: 1 } }), gate()]
  await new Promise(resolve => cache.watch('watched').subscribe(value => value && resolve(value)))
  await cache.set('held', 1, { tags: ['tag'] })
  const load = cache.load('loading', source.loader, { tags: ['tag'] })
  await source.started
  const events = record(cache, 'invalidate')
  await cache.expireByTag('tag')
  source.resolve(1)
  await load
  expect(events.map(({ keys }) => keys.toSorted())).toEqual([['held', 'loading', 'watched']])
})
