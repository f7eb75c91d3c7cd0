import { CacheLoadError, cacheKey, memoize } from 'tabcache'
import * as memory from 'tabcache/memory'
import { expect, test, vi } from 'vitest'
import { installLocks, tab } from '../../support/tabs.js'

test('both imports give the same functions', () => {
  expect([memoize, cacheKey]).toEqual([memory.memoize, memory.cacheKey])
})

test('results outlive the tab, under the name and not the function', async () => {
  const first = tab()
  await expect(memoize(({ a, b }) => a + b, { cache: first, name: 'add' })({ a: 1, b: 2 })).resolves.toBe(3)
  await first.close()

  const cache = tab()
  const add = memoize(() => 'ran again', { cache, name: 'add' })
  expect(await add({ b: 2, a: 1 })).toBe(3)
  await cache.sync()
  expect(add.stats()).toMatchObject({
    hits: 1,
    misses: 0,
    size: 1,
    maxEntries: cache.stats().disk.maxEntries,
  })
  expect(await memoize(() => 'other', { cache, name: 'subtract' })({ a: 1, b: 2 })).toBe('other')
})

test('keyFor gives the key that the cache holds a result under', async () => {
  const cache = tab()
  const double = memoize(n => n * 2, { cache, name: 'double' })
  const key = double.keyFor(2)
  await double(2)
  expect([await cache.keys(), await cache.get(key)]).toEqual([[key], 4])
})

test('concurrent calls share one run', async () => {
  const double = memoize(async n => n * 2, { cache: tab(), name: 'double' })
  expect(await Promise.all([double(1), double(1), double(2)])).toEqual([2, 2, 4])
  expect(double.stats()).toMatchObject({ hits: 1, misses: 2 })
})

test('one run serves all tabs', async () => {
  installLocks()
  const fn = vi.fn(async n => n * 2)
  const tabs = [tab(), tab(), tab()].map(cache => memoize(fn, { cache, name: 'double' }))
  expect(await Promise.all(tabs.map(double => double(4)))).toEqual([8, 8, 8])
  expect(fn).toHaveBeenCalledOnce()
})

test.each([
  ['an error', new RangeError('no')],
  ['undefined', undefined],
  ['the failure of an inner load', new CacheLoadError('load-failed', 'inner', { cause: 'deeper' })],
])('%s is rethrown as it is to every caller, and not kept', async (_, reason) => {
  const fn = vi.fn().mockRejectedValueOnce(reason).mockResolvedValue('fine')
  const memoized = memoize(fn, { cache: tab(), name: 'flaky' })
  for (const result of await Promise.allSettled([memoized(), memoized()])) {
    expect(result.status).toBe('rejected')
    expect(result.reason).toBe(reason)
  }
  expect(await memoized()).toBe('fine')
})

test("forget and clear reach every tab, and only this function's results", async () => {
  const [here, there] = [tab(), tab()]
  const echo = (cache, name) => memoize(n => n, { cache, name })
  await Promise.all([echo(here, 'a')(1), echo(here, 'a')(2), echo(here, 'ab')(1), here.set('a', 0)])
  await here.flush()
  const remote = echo(there, 'a')
  expect([await remote.forget(1), await remote.forget(1)]).toEqual([true, false])
  await remote.clear()
  await here.sync()
  expect((await here.keys()).sort()).toEqual(['"ab":1', 'a'])
})

test.each(['forget', 'clear'])('a run from before %s is not kept', async method => {
  let finish
  const fn = vi
    .fn(async () => 'fresh')
    .mockImplementationOnce(() => new Promise(resolve => (finish = resolve)))
  const memoized = memoize(fn, { cache: tab(), name: 'slow' })
  const old = memoized()
  await vi.waitFor(() => expect(finish).toBeDefined())
  await memoized[method]()
  finish('old')
  await old
  expect(await memoized()).toBe('fresh')
})

test('results take a ttl and tags, and undefined is kept for missingTtl', async () => {
  let time = 1000
  const cache = tab({ now: () => time })
  const find = memoize(id => (id ? null : undefined), {
    cache,
    name: 'find',
    ttl: 50,
    missingTtl: 10,
    tags: ['t'],
  })
  const missesAfterBoth = async () => {
    expect([await find(0), await find(1)]).toEqual([undefined, null])
    return find.stats().misses
  }
  expect([await missesAfterBoth(), await missesAfterBoth()]).toEqual([2, 2])
  time += 10
  expect(await missesAfterBoth()).toBe(3)
  time += 40
  expect(await missesAfterBoth()).toBe(5)
  expect(await cache.keys({ tag: 't' })).toContain('"find":1')
})

test('forget also forgets an undefined', async () => {
  const find = memoize(() => undefined, { cache: tab(), name: 'find', missingTtl: Infinity })
  await find()
  await find.forget()
  await find()
  expect(find.stats().misses).toBe(2)
})

test('arguments that no other tab could recognise, or too long for a key, reject without a run', async () => {
  const fn = vi.fn()
  const memoized = memoize(fn, { cache: tab(), name: 'any' })
  for (const argument of [() => {}, new (class {})(), 'x'.repeat(16_000)]) {
    await expect(memoized(argument)).rejects.toMatchObject({ code: 'invalid-key' })
    await expect(memoized.forget(argument)).rejects.toMatchObject({ code: 'invalid-key' })
  }
  expect(fn).not.toHaveBeenCalled()
})

test("without a disk, the sizes are the memory's", async () => {
  const memoized = memoize(n => n, {
    cache: tab({ disk: false, memory: { maxEntries: 7 } }),
    name: 'echo',
  })
  await memoized(1)
  expect(memoized.stats()).toMatchObject({ size: 1, maxEntries: 7 })
})

test('a missing name and wrong options are refused at once', () => {
  const cache = tab()
  expect(() => memoize(String, { cache })).toThrow(/^name must be/)
  expect(() => memoize(String, { cache, name: 'a', maxEntries: 5 })).toThrow(/^maxEntries must be/)
  expect(() => memoize(String, { cache, name: 'a', ttl: -1 })).toThrow(RangeError)
})
