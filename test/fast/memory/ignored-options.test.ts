import { cached, memoize, MemoryCache } from 'tabcache/memory'
import { beforeEach, describe, expect, test, vi } from 'vitest'
import { letters, order } from './helpers.js'

// A warning is given once in a page's life, so no two tests here give one function the same option.
let warnings
let cache
beforeEach(() => {
  warnings = []
  vi.spyOn(console, 'warn').mockImplementation(message => warnings.push(message))
  cache = letters('ab')
})

describe('an option that could have narrowed a listing or removal is refused', () => {
  test.each([
    ['clear', [{ prefix: 'a' }]],
    ['purge', [{ olderThan: 5 }]],
    ['purge', [5, { prefix: 'a' }]],
    ['trim', [1, { except: ['a'] }]],
    ['popEldest', [{ prefix: 'b' }]],
    ['popNewest', [{ prefix: 'a' }]],
    ['popVictim', [{ prefix: 'b' }]],
    ['dump', [{ limit: 1 }]],
    ['find', [() => true, { from: 'b' }]],
  ])('%s with %j', (method, args) => {
    const [option] = Object.keys(args.at(-1))
    expect(() => cache[method](...args)).toThrow(`has no option ${option}`)
    expect(order(cache)).toBe('ab')
  })

  test.each(['keys', 'values', 'entries'])('%s', method => {
    expect(() => [...cache[method]({ startsWith: 'a' })]).toThrow('has no option startsWith')
  })

  test.each([['a'], [['a']], [new Set('a')], [/^a/], [key => key === 'a']])('the filter %o', filter => {
    for (const method of ['clear', 'dump', 'popEldest', 'keys']) {
      expect(() => [...cache[method](filter)]).toThrow('A filter must be left out')
    }
    expect(() => cache.purge(filter)).toThrow(TypeError)
    expect(order(cache)).toBe('ab')
  })

  test('a text in place of a time', () => {
    expect(() => cache.purge('2030-01-01')).toThrow('time must be of type number')
    expect(order(cache)).toBe('ab')
  })

  test("a memoized function's clear", () => {
    const double = memoize(n => 2 * n)
    double(1)
    expect(() => double.clear({ prefix: '2' })).toThrow('has no option prefix')
    expect(double.cache.size).toBe(1)
  })
})

describe('any other is warned of once, and the call goes on', () => {
  test.each([
    ['maxAge', 'ttl'],
    ['max', 'maxEntries'],
    ['capacity', 'maxEntries'],
    ['maxEntires', 'maxEntries'],
    ['maxsize', 'maxSize'],
    ['maxBytes', 'maxSize'],
    ['sizeCalculation', 'sizeOf'],
    ['evictionPolicy', 'policy'],
  ])('new MemoryCache with %s, for %s', (given, meant) => {
    expect(letters('ab', { [given]: 1 }).copy().size).toBe(2)
    expect(warnings).toEqual([`tabcache: MemoryCache ignores the option ${given}. Did you mean ${meant}?`])
  })

  test.each([
    ['get', ['a', { allowStale: true }], 'A'],
    ['peek', ['a', { allowStale: true }], 'A'],
    ['has', ['a', { updateAgeOnHas: true }], true],
    ['getOrThrow', ['a', { message: 'gone' }], 'A'],
    ['touch', ['a', { ttl: 5 }], true],
    ['take', ['a', { silent: true }], 'A'],
    ['delete', ['a', { silent: true }], true],
    ['expires', ['a', { relative: true }], Infinity],
    ['mtime', ['c', { relative: true }], undefined],
    ['eldest', [{ touch: true }], ['a', 'A']],
    ['newest', [{ touch: true }], ['b', 'B']],
    ['getOrInsert', ['c', 'C', { tags: ['t'] }], 'C'],
    ['set', ['c', 'C', { maxAge: 5 }], expect.any(MemoryCache)],
    ['setMany', [[['c', 'C']], { ttl: 5 }], expect.any(MemoryCache)],
    ['restore', [[], { merge: true }], expect.any(MemoryCache)],
    ['merge', [[], { overwrite: false }], expect.any(MemoryCache)],
    ['copy', [{ deep: true }], expect.any(MemoryCache)],
    ['find', [() => true, { reversed: true }], ['a', 'A']],
    ['on', ['set', () => {}, { once: true }], expect.any(Function)],
  ])('%s with %j', (method, args, result) => {
    expect(cache[method](...args)).toEqual(result)
    expect(letters('ab')[method](...args)).toEqual(result)
    const [option] = Object.keys(args.at(-1))
    expect(warnings).toEqual([expect.stringContaining(`ignores the option ${option}.`)])
  })

  test('in an entry of setMany', () => {
    expect(cache.setMany([['c', 'C', { expiresIn: 5 }]]).expires('c')).toBe(Infinity)
    expect(warnings).toEqual([expect.stringContaining('expiresIn. Did you mean ttl?')])
  })

  test('in memoize and its wrapper', async () => {
    const double = memoize(n => 2 * n, { maxAge: 5, resolver: String })
    expect(double(1)).toBe(2)
    expect(double.stats({ reset: true }).size).toBe(1)
    await Promise.resolve({ id: 1 }).then(double.clear)
    expect(double.cache.size).toBe(0)
    expect(warnings).toEqual([
      'tabcache: memoize ignores the option maxAge. Did you mean ttl?',
      'tabcache: memoize ignores the option resolver. Did you mean key?',
      expect.stringContaining('stats ignores the option reset.'),
      expect.stringContaining('clear ignores the option id.'),
    ])
  })

  test('in @cached, as the class is defined', () => {
    const double = cached({ max: 5 })(n => 2 * n, { kind: 'method', name: 'double' })
    expect(warnings).toEqual([expect.stringContaining('max. Did you mean maxEntries?')])
    expect(double.call({}, 1)).toBe(2)
    expect(warnings).toHaveLength(1)
  })
})

test('one object shared between set and get stays quiet', () => {
  const shared = { ttl: 60_000, size: 1, other: undefined }
  cache.set('c', 'C', shared)
  expect([cache.get('c', shared), cache.has('c', shared), cache.delete('c', shared)]).toEqual([
    'C',
    true,
    true,
  ])
  expect(warnings).toEqual([])
})

test('what map or an event passes on is not taken for options', () => {
  expect(['a', 'b'].map(cache.get, cache)).toEqual(['A', 'B'])
  expect(cache.purge(new Event('visibilitychange'))).toBe(0)
  cache.clear(new Event('click'))
  expect([cache.size, warnings]).toEqual([0, []])
})
