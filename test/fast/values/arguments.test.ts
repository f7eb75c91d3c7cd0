// Arguments that a call has no parameter for, and filters in the place of options.
import { deleteCache, requestPersistence } from 'tabcache'
import { beforeEach, expect, test, vi } from 'vitest'
import { scene, tab } from '../../support/tabs.js'

// A warning is given once in a page's life, so no two tests here give one function the same option.
let warnings
let cache
beforeEach(async () => {
  warnings = []
  vi.spyOn(console, 'warn').mockImplementation(message => warnings.push(message))
  cache = tab({ loader: () => 'loaded' })
  await cache.setMany(Object.entries({ a: 1, b: 2 }))
})

test.each([['a'], [['a']], [new Set('a')], [/^a/], [key => key === 'a']])(
  'the filter %o is refused by what lists or removes everything',
  async filter => {
    for (const method of ['clear', 'purge', 'keys', 'list']) {
      await expect(cache[method](filter)).rejects.toThrow(TypeError)
    }
    await expect(cache.entries(filter).next()).rejects.toThrow(TypeError)
    await expect(deleteCache(scene.name, filter)).rejects.toThrow('A filter must be left out')
    expect(await tab().keys()).toEqual(['a', 'b'])
  },
)

test.each([
  ['maxAge', () => ({ maxAge: 10 }), () => ({ maxAge: 1000 })],
  ['newerThan', () => ({ newerThan: scene.time }), () => ({ newerThan: new Date(0) })],
  ['isFresh', () => ({ isFresh: entry => entry.value > 1 }), () => ({ isFresh: entry => entry.value > 0 })],
])('tx.get heeds %s as get does', async (_, failed, met) => {
  scene.time += 100
  const demands = [failed(), met(), { ...failed(), allowStale: true }]
  const read = get => Promise.all(demands.map(options => get('a', options)))
  expect(await cache.transaction(tx => read(tx.get))).toEqual([undefined, 1, 1])
  expect(await read(cache.get)).toEqual([undefined, 1, 1])
  expect(warnings).toEqual([])
})

test('tx.get refuses a demand of the wrong type', async () => {
  await expect(cache.transaction(tx => tx.get('a', { maxAge: '5' }))).rejects.toThrow('maxAge must be')
})

test('update is given the value whatever demands its options share with reads', async () => {
  scene.time += 100
  expect(await cache.update('a', (count = 0) => count + 1, { maxAge: 10 })).toBe(2)
})

test('load warns of what follows its options', async () => {
  expect(await cache.load('c', { tags: ['t'] }, { ttl: 5 })).toBe('loaded')
  expect(await cache.load('d', { ttl: 5 }, () => 'other')).toBe('loaded')
  expect(warnings).toEqual([
    'tabcache: load(key, options) ignores the option ttl.',
    'tabcache: load(key, options) ignores the option loader.',
  ])
})

test('deleteCache refuses a filter after its options, and warns of anything else there', async () => {
  await expect(deleteCache(scene.name, {}, { prefix: 'a' })).rejects.toThrow('has no option prefix')
  await deleteCache(scene.name, {}, { force: true })
  expect(await tab().keys()).toEqual([])
  expect(warnings).toEqual([expect.stringContaining('ignores the option force')])
})

test('requestPersistence warns of options', async () => {
  expect(await requestPersistence({ prompt: false })).toBe(false)
  expect(warnings).toEqual(['tabcache: requestPersistence ignores the option prompt.'])
})

test('what forEach, an event or Svelte passes on stays quiet', async () => {
  const calls = [requestPersistence(new Event('click'))]
  for (const store of [cache.watch('a'), cache.observe('a')]) store.subscribe(String, () => {})()
  new Set(['a']).forEach((...args) => calls.push(cache.delete(...args)))
  new Map([['id', scene.name]]).forEach((...args) => calls.push(deleteCache(...args)))
  await Promise.all(calls)
  expect([await tab().keys(), warnings]).toEqual([[], []])
})

test.each([
  ['resize', 'evict', options => cache.resize({ memory: { maxEntries: 5 } }, options)],
  ["a watch's subscribe", 'once', options => cache.watch('a').subscribe(String, options)()],
  ["an observer's subscribe", 'signal', options => cache.observe('a').subscribe(String, options)()],
  ["an observer's refresh", 'throwOnError', options => cache.observe('a').refresh(options)],
])('%s warns of options', async (_, option, call) => {
  await call({ [option]: true })
  expect(warnings).toEqual([expect.stringContaining(`ignores the option ${option}.`)])
})
