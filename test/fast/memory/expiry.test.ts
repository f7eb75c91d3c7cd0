import { MemoryCache } from 'tabcache/memory'
import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { letters, order, removals } from './helpers.js'

beforeEach(() => void vi.useFakeTimers({ now: 1000 }))
afterEach(() => void vi.useRealTimers())

test('a ttl runs from the write, whatever is read', () => {
  const cache = letters('ab', { ttl: 10 })
  vi.advanceTimersByTime(9)
  expect([cache.get('a'), cache.touch('a')]).toEqual(['A', true])
  cache.set('b', 'again')
  vi.advanceTimersByTime(1)
  expect([order(cache), cache.mtime('b'), cache.expires('b')]).toEqual(['b', 1009, 1019])
  expect(vi.getTimerCount()).toBe(0)
})

test("an entry's ttl replaces the cache's, until the next write", () => {
  const cache = letters('', { ttl: 10 }).set('a', 1, { ttl: 20 }).set('b', 1, { ttl: Infinity })
  expect([cache.expires('a'), cache.expires('b')]).toEqual([1020, Infinity])
  expect(cache.set('b', 2).expires('b')).toBe(1010)
  const plain = letters('').set('a', 1, { ttl: 5 }).set('a', 2)
  vi.advanceTimersByTime(100)
  expect(plain.get('a')).toBe(2)
})

test("an evicted entry's expiry does not strike its key later", () => {
  const cache = letters('', { maxEntries: 1 }).set('a', 1, { ttl: 5 }).set('b', 1).set('a', 2)
  vi.advanceTimersByTime(5)
  expect(cache.get('a')).toBe(2)
})

test('a ttl can be computed from value, key and time', () => {
  const ttl = vi.fn((value, _key, now) => value.until - now)
  const cache = new MemoryCache({ ttl, now: () => 40 }).set('a', { until: 70 })
  expect(ttl.mock.calls).toEqual([[{ until: 70 }, 'a', 40]])
  expect(cache.expires('a')).toBe(70)
})

test('a computed ttl that is already past stores nothing', () => {
  const cache = new MemoryCache({ ttl: (until, _key, now) => until - now }).set('a', 999)
  expect(cache.size).toBe(0)
})

test.each([NaN, undefined, null, '5'])('a computed ttl of %o changes nothing', ttl => {
  const cache = letters('a', { ttl: value => (value === 'A' ? 5 : ttl) })
  expect(() => cache.set('a', 'other')).toThrow(/^ttl must be/)
  expect(cache.get('a')).toBe('A')
})

test('a negative ttl and a clock that gives no number are refused', () => {
  expect(() => letters('').set('a', 1, { ttl: -1 })).toThrow(RangeError)
  expect(() => letters('a', { now: () => new Date() })).toThrow('now() must be a finite number')
})

test.each([
  ['get', cache => cache.get('a'), undefined],
  ['peek', cache => cache.peek('a'), undefined],
  ['has', cache => cache.has('a'), false],
  ['touch', cache => cache.touch('a'), false],
  ['take', cache => cache.take('a'), undefined],
  ['delete', cache => cache.delete('a'), false],
  ['getOrInsert', cache => cache.getOrInsert('a', 'new'), 'new'],
  ['mtime', cache => cache.mtime('a'), undefined],
  ['expires', cache => cache.expires('a'), undefined],
  ['size', cache => cache.size, 1],
  ['totalSize', cache => cache.totalSize, 1],
  ['isFull', cache => cache.isFull, false],
  ['keys', order, 'b'],
  ['find', cache => cache.find(Boolean), ['b', 'B']],
  ['eldest', cache => cache.eldest(), ['b', 'B']],
  ['popEldest', cache => cache.popEldest(), ['b', 'B']],
  ['rankOf', cache => cache.rankOf('b'), 0],
  ['keyAt', cache => cache.keyAt(0), 'b'],
  ['dump', cache => cache.dump(), [{ key: 'b', value: 'B' }]],
  ['trim', cache => cache.trim(1), 1],
  ['clear', cache => cache.clear(), undefined],
  ['purge', cache => cache.purge(), 1],
])('%s does not see an expired entry, which leaves once', (_, look, expected) => {
  const cache = letters('', { maxEntries: 2 }).set('a', 'A', { ttl: 5 }).set('b', 'B')
  const seen = removals(cache)
  vi.advanceTimersByTime(5)
  expect(look(cache)).toEqual(expected)
  expect(seen[0]).toBe('expire a')
  expect([cache.purge(), seen.filter(event => event.endsWith(' a')).length]).toEqual([0, 1])
})

test('an entry that expires during an iteration is skipped', () => {
  const keys = letters('ab', { ttl: 5 }).keys()
  expect(keys.next().value).toBe('a')
  vi.advanceTimersByTime(5)
  expect([...keys]).toEqual([])
})

test('expired entries leave before live ones, on a write and on shrinking', () => {
  const cache = letters('a', { maxEntries: 3 }).set('b', 'B', { ttl: 5 }).set('c', 'C', { ttl: 10 })
  const seen = removals(cache)
  vi.advanceTimersByTime(5)
  cache.set('d', 'D')
  vi.advanceTimersByTime(5)
  cache.maxEntries = 2
  expect([order(cache), seen]).toEqual(['ad', ['expire b', 'expire c']])
})

test('a ttl of 0 ends the old entry and pushes out no other', () => {
  const cache = letters('ab', { maxEntries: 2 })
  const seen = removals(cache)
  cache.set('c', 'C', { ttl: 0 }).set('b', 'new', { ttl: 0 })
  expect([order(cache), seen]).toEqual(['a', ['expire b']])
})

test('without expiry the clock is never read, and mtime says how to get it', () => {
  const now = vi.spyOn(Date, 'now')
  const cache = letters('abc', { maxEntries: 2, sizeOf: () => 1 })
  cache.get('c')
  expect(now).not.toHaveBeenCalled()
  now.mockRestore()
  expect(() => cache.mtime('c')).toThrow(/option now/)
  expect(cache.mtime('a')).toBe(undefined)
  expect(letters('a', { now: Date.now }).mtime('a')).toBe(1000)
})

test('dump, copy and merge keep times, and drop what has expired since', () => {
  const cache = letters('a', { ttl: 10 }).set('b', 'B', { ttl: 20 }).set('c', 'C', { ttl: Infinity })
  const json = JSON.stringify(cache.dump())
  vi.advanceTimersByTime(10)
  const restored = letters('', { ttl: 1 }).restore(JSON.parse(json))
  for (const each of [restored, cache.copy(), letters('').merge(cache)]) {
    expect([order(each), each.mtime('b'), each.expires('b'), each.expires('c')]).toEqual([
      'bc',
      1000,
      1020,
      Infinity,
    ])
  }
})

test("restored entries without times get the cache's ttl, and expired ones take no room", () => {
  const dump = [
    { key: 'a', value: 1 },
    { key: 'b', value: 2, mtime: 0, ttl: 5 },
  ]
  const cache = letters('', { ttl: 10, maxEntries: 1 }).restore(dump)
  expect([order(cache), cache.expires('a')]).toEqual(['a', 1010])
})

test('purge(time) removes what will have expired by then', () => {
  const cache = new MemoryCache({ now: () => 1000 })
  cache.set('a', 1, { ttl: 10 }).set('b', 2, { ttl: 20 }).set('c', 3, { ttl: 30 }).set('d', 4)
  const seen = removals(cache)
  expect([cache.purge(), cache.purge(1009), cache.purge(1010), cache.purge(new Date(1025))]).toEqual([
    0, 0, 1, 1,
  ])
  expect(() => cache.purge(new Date('never'))).toThrow(/^time must be/)
  expect([cache.purge(Infinity), order(cache)]).toEqual([1, 'd'])
  expect(seen).toEqual(['expire a', 'expire b', 'expire c'])
})
