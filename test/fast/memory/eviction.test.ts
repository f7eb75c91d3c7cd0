import { MemoryCache } from 'tabcache/memory'
import { describe, expect, test, vi } from 'vitest'
import { letters, order, removals } from './helpers.js'

const policies = ['lru', 'fifo', 'lfu', 'mru', 'random', 's3-fifo']

function seeded(seed) {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32
}

describe('policies', () => {
  test.each([
    ['lru', 'b'],
    ['fifo', 'a'],
    ['lfu', 'c'],
    ['mru', 'd'],
  ])('%s evicts %s', (policy, victim) => {
    const cache = letters('abcd', { maxEntries: 4, policy })
    const seen = removals(cache)
    for (const key of 'bbacad') cache.get(key)
    cache.set('e', 'E')
    expect(seen).toEqual([`evict ${victim}`])
  })

  test('random evicts what the chooser picks', () => {
    const choose = vi.fn(() => 1)
    expect(order(letters('abcd', { maxEntries: 3, policy: 'random', choose }))).toBe('acd')
    expect(choose.mock.calls).toEqual([[3]])
  })

  test('random can pick any entry by default', () => {
    const random = vi.spyOn(Math, 'random').mockImplementation(seeded(1))
    const left = Array.from({ length: 50 }, () => order(letters('abcd', { maxEntries: 3, policy: 'random' })))
    random.mockRestore()
    expect(new Set(left)).toEqual(new Set(['bcd', 'acd', 'abd']))
  })

  test.each([2, -1, 0.5, '0', undefined])('a chooser that returns %o changes nothing', index => {
    const cache = letters('ab', { maxEntries: 2, policy: 'random', choose: () => index })
    expect(() => cache.set('c', 'C')).toThrow('choose() must be an integer from 0 to 1')
    expect(order(cache)).toBe('ab')
  })

  test('s3-fifo beats lru on popular keys mixed with keys seen once', () => {
    const hitRate = policy => {
      const random = seeded(7)
      const cache = new MemoryCache({ maxEntries: 1000, policy })
      let hits = 0
      for (let i = 0; i < 50_000; i++) {
        const key = random() < 0.25 ? -i : Math.floor(20_000 ** random())
        if (cache.get(key)) hits++
        else cache.set(key, true)
      }
      return hits / 500
    }
    expect(hitRate('s3-fifo') - hitRate('lru')).toBeGreaterThan(2)
  })

  test("a policy of one's own hears of each key's life, and stray victims are passed over", () => {
    const log = []
    const policy = vi.fn(() => ({
      add: key => log.push(`add ${key}`),
      use: key => log.push(`use ${key}`),
      remove: (key, evicted) => log.push(`${evicted ? 'evict' : 'remove'} ${key}`),
      victims: () => ['unknown', 'b', 'a'],
    }))
    const cache = letters('abc', { maxEntries: 2, policy })
    cache.get('a')
    cache.set('c', 'again').clear()
    expect(log.join()).toBe('add a,add b,evict b,add c,use a,use c,remove a,remove c')
    cache.copy()
    expect(policy).toHaveBeenCalledTimes(2)
  })
})

describe('vetoes', () => {
  test.each(policies)('%s moves on to the next candidate', policy => {
    const cache = letters('abcd', { maxEntries: 3, policy, canEvict: (value, key) => value + key === 'Bb' })
    expect(order(cache)).toBe('acd')
    expect(order(cache.set('e', 'E'))).toBe('acde')
  })

  test('overflow runs over the limit until the veto is lifted', () => {
    let held = 'a'
    const cache = letters('abcd', { maxEntries: 2, onVeto: 'overflow', canEvict: (_, key) => key !== held })
    expect([order(cache), cache.isFull, cache.trim()]).toEqual(['abcd', true, 0])
    held = ''
    expect([cache.trim(), order(cache)]).toEqual([2, 'cd'])
  })

  test('each entry is asked once however many must go', () => {
    const canEvict = vi.fn((_, key) => key > 'c')
    expect(letters('abcdef', { canEvict }).trim(1)).toBe(3)
    expect(canEvict).toHaveBeenCalledTimes(6)
  })

  test('one that throws changes nothing', () => {
    const cache = letters('abc', { maxSize: 3, canEvict: (_, key) => key === 'a' || JSON.parse('{') })
    expect(() => cache.set('d', 'D', { size: 2 })).toThrow(SyntaxError)
    expect([order(cache), cache.totalSize]).toEqual(['abc', 3])
  })

  test('do not hold back expiry or deletion', () => {
    let time = 0
    const cache = letters('ab', { canEvict: () => false, ttl: 5, now: () => time })
    expect(cache.delete('a')).toBe(true)
    time = 5
    expect(cache.size).toBe(0)
  })
})

describe('trimming', () => {
  test('a trim factor frees a fraction at once, and at least one entry', () => {
    expect(order(letters('abcde', { maxEntries: 4, trimFactor: 0.5 }))).toBe('cde')
    expect(order(letters('abcde', { maxEntries: 4, trimFactor: 0.01 }))).toBe('bcde')
  })

  test('trim evicts on demand, by the factor or a given fraction', () => {
    const cache = letters('abcdefgh', { trimFactor: 0.25 })
    const seen = removals(cache)
    expect([cache.trim(), cache.trim(0.01), cache.trim(0)]).toEqual([2, 1, 0])
    expect(seen).toEqual(['evict a', 'evict b', 'evict c'])
    expect(letters('').trim(0.5)).toBe(0)
  })
})

test('trimFactor can be read and assigned', () => {
  const cache = letters('abcd', { maxEntries: 4 })
  expect(cache.trimFactor).toBe(0)
  cache.trimFactor = 0.5
  expect([cache.trimFactor, cache.copy().trimFactor, order(cache)]).toEqual([0.5, 0.5, 'abcd'])
  expect(order(cache.set('e', 'E'))).toBe('cde')
  cache.trimFactor = 0
  expect(order(cache.set('f', 'F').set('g', 'G'))).toBe('defg')
  for (const wrong of [2, -1, NaN, '0.5', undefined]) {
    expect(() => (cache.trimFactor = wrong)).toThrow(/^trimFactor must be/)
  }
  expect(cache.trimFactor).toBe(0)
})

test.each(['lru', 'fifo', 'lfu', 'mru', 'random', 's3-fifo'])(
  'popVictim takes the entry that an insert would have evicted under %s',
  policy => {
    const [popped, full] = [0, 1].map(() => {
      const cache = letters('abcd', { policy, maxEntries: 4, choose: count => count - 2 })
      for (const key of 'aabdcb') cache.get(key)
      return cache
    })
    const [heard, evicted] = [removals(popped), removals(full)]
    const [key, value] = popped.popVictim()
    full.set('e', 'E')
    expect([heard, evicted]).toEqual([[`delete ${key}`], [`evict ${key}`]])
    expect([value, popped.has(key), popped.size]).toEqual([key.toUpperCase(), false, 3])
  },
)

test('popVictim passes over vetoed entries, and gives nothing if none may go', () => {
  const cache = letters('ab', { canEvict: value => value !== 'A' })
  expect([cache.popVictim(), cache.popVictim(), order(cache)]).toEqual([['b', 'B'], undefined, 'a'])
  expect(letters('').popVictim()).toBeUndefined()
})
