import { CacheError, MemoryCache } from 'tabcache/memory'
import { describe, expect, test, vi } from 'vitest'
import { letters, order, removals, thrown } from './helpers.js'

describe('worked examples', () => {
  test('four entries keep the last four keys looked up', () => {
    const cache = new MemoryCache({ maxEntries: 4 })
    for (const key of [8, 9, 290, 308, 320, 8, 218, 320, 279, 289, 320])
      cache.getOrInsertComputed(key, String)
    expect([...cache.keys()]).toEqual([218, 279, 289, 320])
  })

  test('peek does not save an entry', () => {
    const cache = new MemoryCache({ maxEntries: 2 }).set(3, 'three').set(4, 'four')
    expect(cache.peek(3)).toBe('three')
    expect([...cache.set(5, 'five').keys()]).toEqual([4, 5])
  })
})

describe("Map's interface", () => {
  test('has every method of a Map', () => {
    for (const name of Reflect.ownKeys(Map.prototype))
      expect(name in new MemoryCache(), String(name)).toBe(true)
    expect(String(new MemoryCache())).toBe('[object MemoryCache]')
  })

  test.each(['lru', 'lfu', 'random', 's3-fifo'])('takes any key and value under %s', policy => {
    const keys = [undefined, null, NaN, 0, '0', '', false, {}, {}, Symbol(), 1n, '__proto__']
    const cache = MemoryCache.fromKeys(keys, () => undefined, { policy })
    expect(cache.size).toBe(keys.length)
    for (const key of keys) expect(cache.has(key) && cache.touch(key)).toBe(true)
    expect(keys.map(key => cache.rankOf(key))).toEqual([...keys.keys()])
    expect(cache.getOrThrow(-0)).toBe(undefined)
    expect(cache.getOrInsert(NaN, 'other')).toBe(undefined)
    expect(cache.trim(1)).toBe(keys.length)
  })

  test('starts with the given entries, as many as fit', () => {
    const cache = new MemoryCache({ maxEntries: 2, entries: new Map(Object.entries({ a: 1, b: 2, c: 3 })) })
    expect(Object.fromEntries(cache)).toEqual({ b: 2, c: 3 })
  })

  test('forEach passes value, key, cache and this', () => {
    const cache = letters('a')
    const visit = vi.fn()
    cache.forEach(visit, 'self')
    expect(visit.mock.calls).toEqual([['A', 'a', cache]])
    expect(visit.mock.contexts).toEqual(['self'])
  })
})

describe('limits', () => {
  test('are 1,000 entries by default, unless there is a maxSize', () => {
    expect(new MemoryCache()).toMatchObject({ maxEntries: 1000, maxSize: Infinity })
    expect(new MemoryCache({ maxSize: 5 })).toMatchObject({ maxEntries: Infinity, maxSize: 5 })
  })

  test('a capacity that no array could have is fine', () => {
    expect(order(letters('ab', { maxEntries: 2 ** 50 }))).toBe('ab')
  })

  test.each(['maxEntries', 'maxSize'])('%s below 1 is a RangeError, given or assigned', name => {
    const cache = letters('abc')
    for (const limit of [0, 0.5, -1, NaN]) {
      expect(() => new MemoryCache({ [name]: limit })).toThrow(
        new RangeError(`${name} must be at least 1, not ${limit}`),
      )
      expect(() => (cache[name] = limit)).toThrow(RangeError)
    }
    for (const limit of [undefined, null, '2']) expect(() => (cache[name] = limit)).toThrow(TypeError)
    expect(order(cache)).toBe('abc')
  })

  test.each(['maxEntries', 'maxSize'])('shrinking %s evicts the eldest, and growing makes room', name => {
    const cache = letters('abcd', { [name]: 4, trimFactor: 1 })
    const seen = removals(cache)
    expect(cache.isFull).toBe(true)
    cache[name] = 2
    expect(seen).toEqual(['evict a', 'evict b'])
    cache[name] = 3
    expect(cache.isFull).toBe(false)
    expect(order(cache.set('e', 'E'))).toBe('cde')
  })

  test('sizes follow writes, and a growing entry pushes out others but not itself', () => {
    const cache = letters('abc', { maxSize: 5, sizeOf: value => value.length, policy: 'fifo' })
    expect(cache.set('a', 'AAAA').totalSize).toBe(5)
    expect(order(cache)).toBe('ac')
    expect(cache.set('a', 'AAAA', { size: 0 }).totalSize).toBe(1)
  })

  test('fractional sizes leave no residue', () => {
    const cache = new MemoryCache().set('a', 1, { size: 0.1 }).set('b', 1, { size: 0.2 })
    cache.delete('a')
    cache.delete('b')
    expect(cache.totalSize).toBe(0)
  })

  test('a value heavier than the cache is refused, and nothing is lost', () => {
    const cache = letters('ab', { maxSize: 3, sizeOf: value => value.length })
    const error = thrown(() => cache.set('a', 'four'))
    expect(error).toBeInstanceOf(CacheError)
    expect(error).toMatchObject({
      code: 'too-large',
      key: 'a',
      message: expect.stringMatching(/size 4.*maxSize 3/),
    })
    expect(Object.fromEntries(cache)).toEqual({ a: 'A', b: 'B' })
  })
})

describe('bad input', () => {
  test.each([
    { sizeOf: 1 },
    { now: 1 },
    { choose: 1 },
    { canEvict: true },
    { ttl: -1 },
    { ttl: '5' },
    { policy: 'arc' },
    { policy: 'toString' },
    { policy: () => ({}) },
    { policy: {} },
    { onVeto: 'scan' },
    { trimFactor: 1.5 },
    { trimFactor: -1 },
    { touchOnHas: 1 },
  ])('the option %o is named in its error', options => {
    expect(() => new MemoryCache(options)).toThrow(new RegExp(`^${Object.keys(options)[0]}.* must be`))
  })

  test.each([[100], [null], [[['a', 1]]], [new Map()]])('%o in place of options is refused', options => {
    expect(() => new MemoryCache(options)).toThrow(/^options must be/)
  })

  test.each([NaN, -1, Infinity, '1', undefined, null])('a size of %s changes nothing', size => {
    const cache = letters('a', { maxEntries: 1, sizeOf: value => (value === 'A' ? 1 : size) })
    expect(() => cache.set('b', 'B')).toThrow(/^size must be/)
    expect(order(cache)).toBe('a')
  })

  test('bad arguments are named', () => {
    const cache = letters('ab')
    expect(() => cache.set('a', 1, 500)).toThrow(/^options must be/)
    expect(() => cache.setMany(['xy'])).toThrow(/^entry must be/)
    expect(() => cache.rotate(0.5)).toThrow(/^steps must be/)
    expect(() => cache.keyAt('1')).toThrow(/^rank must be/)
    expect(() => cache.trim(2)).toThrow(RangeError)
    expect([...cache.values()]).toEqual(['A', 'B'])
  })
})

describe('what counts as a use', () => {
  test.each(['get', 'set', 'touch', 'getOrThrow', 'getOrInsert', 'getOrInsertComputed'])(
    '%s does',
    method => {
      const cache = letters('abc')
      cache[method]('a', 'A')
      expect(order(cache)).toBe('bca')
    },
  )

  test.each(['peek', 'has', 'rankOf', 'expires', 'mtime', 'eldest', 'dump', 'copy'])(
    '%s does not',
    method => {
      const cache = letters('abc', { now: () => 0 })
      cache[method](['dump', 'copy'].includes(method) ? {} : 'a')
      expect(order(cache)).toBe('abc')
    },
  )

  test('has does with touchOnHas', () => {
    const cache = letters('abc', { touchOnHas: true })
    expect([cache.has('a'), cache.has('z'), order(cache)]).toEqual([true, false, 'bca'])
  })
})

describe('conveniences', () => {
  test('getOrThrow names the key it missed', () => {
    const error = thrown(() => letters('a').getOrThrow('b'))
    expect(error).toBeInstanceOf(CacheError)
    expect(error).toMatchObject({ code: 'not-found', key: 'b', message: 'No entry for key "b"' })
  })

  test('get-or-insert computes only on a miss, and stores nothing after a throw', () => {
    const cache = letters('a')
    const compute = vi.fn(key => key + key)
    expect(['a', 'b', 'b'].map(key => cache.getOrInsertComputed(key, compute))).toEqual(['A', 'bb', 'bb'])
    expect(compute).toHaveBeenCalledOnce()
    expect(() => cache.getOrInsertComputed('c', () => JSON.parse('{'))).toThrow(SyntaxError)
    expect(cache.getOrInsert('d', 'D', { size: 5 })).toBe('D')
    expect([order(cache), cache.totalSize]).toEqual(['abd', 7])
  })

  test('take removes and returns', () => {
    const cache = letters('ab')
    expect([cache.take('a'), cache.take('a'), order(cache)]).toEqual(['A', undefined, 'b'])
  })

  test('setMany writes all or nothing, even from the cache itself', () => {
    const cache = letters('ab', { maxSize: 5 })
    expect(() =>
      cache.setMany([
        ['c', 'C'],
        ['d', 'D', { size: 6 }],
      ]),
    ).toThrow(CacheError)
    expect(order(cache.setMany(cache))).toBe('ab')
    expect(order(cache.setMany(letters('ca')))).toBe('bca')
  })

  test('find searches from either end', () => {
    const cache = letters('abc')
    expect(cache.find(value => value !== 'B')).toEqual(['a', 'A'])
    expect(cache.find((_, key) => key !== 'b', { reverse: true })).toEqual(['c', 'C'])
    expect(cache.find(value => value === 'Z')).toBe(undefined)
    expect(order(cache)).toBe('abc')
  })

  test('a copy is shallow and apart, and keeps order, sizes and the limits in force', () => {
    const value = {}
    const cache = letters('abc', { policy: 'fifo' }).set('d', value, { size: 3 })
    const seen = removals(cache)
    cache.maxEntries = 4
    const copy = cache.copy()
    expect([order(copy), copy.totalSize]).toEqual(['abcd', 6])
    expect(copy.peek('d')).toBe(value)
    copy.get('a')
    expect([order(copy.set('e', 'E')), order(cache), seen]).toEqual(['bcde', 'abcd', []])
    expect(order(cache.copy({ maxEntries: 2 }))).toBe('cd')
  })

  test('merge makes a new cache in which the other wins', () => {
    const cache = letters('ab', { maxEntries: 3 })
    expect([...cache.merge(new Map(Object.entries({ a: 1, c: 2, d: 3 }))).values()]).toEqual([1, 2, 3])
    expect(order(cache.merge(letters('ca')))).toBe('bca')
    expect([...cache.values()]).toEqual(['A', 'B'])
  })

  test('a dump survives JSON, and restoring it replaces the entries', () => {
    const dump = JSON.parse(JSON.stringify(letters('ab').set('c', null, { size: 4 }).dump()))
    const cache = letters('xb', { sizeOf: () => 2 })
    const seen = removals(cache)
    expect(Object.fromEntries(cache.restore(dump))).toEqual({ a: 'A', b: 'B', c: null })
    expect([order(cache), cache.totalSize, seen]).toEqual(['abc', 8, ['clear x', 'clear b']])
  })

  test.each([
    [null],
    [[null]],
    [[['a', 1]]],
    [[{ key: 'a', mtime: 'noon' }]],
    [[{ key: 'a' }, { key: 'b', size: -1 }]],
  ])('the bad dump %j changes nothing', dump => {
    const cache = letters('xy')
    expect(() => cache.restore(dump)).toThrow()
    expect(order(cache)).toBe('xy')
  })
})

describe('order', () => {
  test('iterates both ways', () => {
    const cache = letters('abc')
    expect([...cache.keys({ reverse: true })]).toEqual(['c', 'b', 'a'])
    expect([...cache.values({ reverse: true })]).toEqual(['C', 'B', 'A'])
  })

  test.each([false, true])(
    'visits each entry once while reading, writing and deleting (reverse: %s)',
    reverse => {
      const cache = letters('abcde')
      let visited = ''
      for (const [key, value] of cache.entries({ reverse })) {
        visited += value
        cache.get(key)
        cache.delete('c')
        cache.set(key + key, 'new').set('d', 'd')
      }
      expect(visited).toBe(reverse ? 'EdBA' : 'ABdE')
    },
  )

  test('stops when the cache is cleared', () => {
    const cache = letters('abc')
    const keys = cache.keys()
    keys.next()
    cache.clear()
    expect([...keys]).toEqual([])
  })

  test('sees and pops both ends', () => {
    const cache = letters('ab')
    expect([cache.eldest(), cache.newest()].join()).toBe('a,A,b,B')
    expect([cache.popNewest(), cache.popEldest()].join()).toBe('b,B,a,A')
    for (const method of ['eldest', 'newest', 'popEldest', 'popNewest'])
      expect(cache[method]()).toBe(undefined)
  })

  test('ranks count from the eldest, or back from the newest', () => {
    const cache = letters('abc')
    expect(['a', 'c', 'z'].map(key => cache.rankOf(key))).toEqual([0, 2, -1])
    expect([0, 2, -1, 3, -4].map(rank => cache.keyAt(rank))).toEqual(['a', 'c', 'c', undefined, undefined])
  })

  test('reverse and rotate decide what is evicted next', () => {
    const rotated = steps => order(letters('abcd').rotate(steps))
    expect([undefined, 0, -1, 6, -4e15].map(rotated)).toEqual(['dabc', 'abcd', 'bcda', 'cdab', 'abcd'])
    expect(order(letters('abc', { maxEntries: 3 }).reverse().set('d', 'D'))).toBe('bad')
    expect(order(letters('').rotate(3).reverse())).toBe('')
  })
})
