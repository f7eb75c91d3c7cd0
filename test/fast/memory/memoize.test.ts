import { MemoryCache, memoize } from 'tabcache/memory'
import { describe, expect, test, vi } from 'vitest'

/** An async function whose runs the test settles. */
function manual() {
  const runs = []
  return { runs, fn: () => new Promise((resolve, reject) => runs.push({ resolve, reject })) }
}

describe.each([
  ['its own cache', () => undefined],
  ['a MemoryCache', () => new MemoryCache()],
  ['a Map', () => new Map()],
])('over %s', (_, makeCache) => {
  const wrap = (fn, options = {}) => memoize(fn, { cache: makeCache(), ...options })

  test('runs once for equal arguments', () => {
    const fn = vi.fn((...args) => ({ args }))
    const memoized = wrap(fn)
    expect(memoized({ a: 1, b: 2 }, 3)).toBe(memoized({ b: 2, a: 1 }, 3))
    expect(memoized(1)).not.toBe(memoized('1'))
    expect(memoized.stats()).toMatchObject({ hits: 1, misses: 3, size: 3, totalSize: 3 })
    expect(fn).toHaveBeenCalledTimes(3)
  })

  test('keeps undefined, sync or async', async () => {
    const [sync, async] = [wrap(() => {}), wrap(async () => {})]
    expect([sync(), sync(), await async(), await async()]).toEqual(Array(4).fill(undefined))
    for (const each of [sync, async]) expect(each.stats()).toMatchObject({ hits: 1, misses: 1 })
  })

  test('can recurse', () => {
    const fib = wrap(n => (n < 2 ? n : fib(n - 1) + fib(n - 2)))
    expect([fib(42), fib.stats().misses]).toEqual([267914296, 43])
  })

  test('passes on a throw and does not keep it', () => {
    const parse = wrap(JSON.parse)
    for (let i = 0; i < 2; i++) expect(() => parse('{')).toThrow(SyntaxError)
    expect(parse.stats()).toMatchObject({ misses: 2, size: 0 })
  })

  test('concurrent calls share a run, and a hit is a promise too', async () => {
    const { runs, fn } = manual()
    const memoized = wrap(fn)
    const calls = [memoized(1), memoized(1)]
    runs[0].resolve('one')
    expect(await Promise.all(calls)).toEqual(['one', 'one'])
    await expect(memoized(1)).resolves.toBe('one')
    expect([runs.length, ...memoized.cache.values()]).toEqual([1, 'one'])
    expect(memoized.stats()).toMatchObject({ hits: 2, misses: 1 })
  })

  test('a function that is only sometimes async stays so', async () => {
    const memoized = wrap(n => (n ? { then: resolve => resolve(n) } : 0))
    await memoized(1)
    expect([memoized(0), memoized(1), memoized(0)]).toEqual([0, expect.any(Promise), 0])
  })

  test('a rejection reaches every caller as it is, and is not kept', async () => {
    const { runs, fn } = manual()
    const memoized = wrap(fn)
    const reason = { not: 'an Error' }
    const calls = Promise.allSettled([memoized(), memoized()])
    runs[0].reject(reason)
    for (const result of await calls) expect(result.reason).toBe(reason)
    memoized()
    expect([runs.length, memoized.cache.size]).toEqual([2, 0])
  })

  test('forgets one call or all', async () => {
    const memoized = wrap(n => (n > 1 ? Promise.resolve(n) : n))
    for (const n of [0, 1, 2, 3]) await memoized(n)
    expect([0, 0, 2, 2].map(n => memoized.forget(n))).toEqual([true, false, true, false])
    expect(memoized.cache.size).toBe(2)
    memoized.clear()
    expect(memoized.stats()).toMatchObject({ size: 0, misses: 4 })
  })

  test.each(['forget', 'clear'])('a run from before %s is neither joined nor kept', async method => {
    const { runs, fn } = manual()
    const memoized = wrap(fn)
    const old = memoized()
    memoized[method]()
    const fresh = memoized()
    runs[0].resolve('old')
    expect(await old).toBe('old')
    const joined = memoized()
    runs[1].resolve('fresh')
    expect([await fresh, await joined, await memoized(), runs.length]).toEqual(['fresh', 'fresh', 'fresh', 2])
  })

  test('key decides what a call is', () => {
    const memoized = wrap((user, greeting) => `${greeting} ${user.id}`, { key: user => [user.id] })
    expect([memoized({ id: 1 }, 'hi'), memoized({ id: 1, age: 2 }, 'bye')]).toEqual(['hi 1', 'hi 1'])
    expect(memoized.forget({ id: 1 })).toBe(true)
  })

  test('functions and class instances are compared by identity, and symbols refused', () => {
    const memoized = wrap(() => ({}))
    for (const make of [() => () => {}, () => new (class {})()]) {
      const argument = make()
      expect(memoized({ argument })).toBe(memoized({ argument }))
      expect(memoized({ argument })).not.toBe(memoized({ argument: make() }))
    }
    expect(() => memoized(Symbol())).toThrow('a symbol')
  })

  test('keeps this, name, length and the original', () => {
    function add(a, b) {
      return this.base + a + b
    }
    const memoized = wrap(add)
    expect(memoized.call({ base: 1 }, 2, 3)).toBe(6)
    expect([memoized.name, memoized.length, memoized.original]).toEqual(['add', 2, add])
  })
})

test('its own cache holds 128 results by default, and takes any limit, policy or ttl', async () => {
  const square = memoize(n => n * n)
  for (let n = 0; n < 200; n++) square(n)
  expect(square.cache).toBeInstanceOf(MemoryCache)
  expect(square.stats()).toEqual({
    hits: 0,
    misses: 200,
    size: 128,
    totalSize: 128,
    maxEntries: 128,
    maxSize: Infinity,
  })

  let time = 0
  const echo = memoize(async text => text, {
    maxEntries: 2,
    policy: 'mru',
    ttl: text => text.length,
    now: () => time,
  })
  for (const text of ['a', 'bb', 'ccc']) await echo(text)
  expect([...echo.cache.values()]).toEqual(['a', 'ccc'])
  time = 1
  await echo('a')
  expect(echo.stats()).toMatchObject({ hits: 0, misses: 4 })
})

test('a result too large to keep is still returned', async () => {
  const options = { maxSize: 3, sizeOf: text => text.length }
  const [sync, async] = [memoize(text => text, options), memoize(async text => text, options)]
  expect([sync('long'), await async('long'), await async('ok')]).toEqual(['long', 'long', 'ok'])
  expect(async.stats()).toMatchObject({ size: 1, totalSize: 2, maxEntries: Infinity, maxSize: 3 })
  expect(() => sync(5)).toThrow(/^size must be/)
})

test.each([
  ['without names', []],
  ['with names that start alike', ['a', 'a":']],
])('functions share a cache %s', (_, names) => {
  const cache = new Map([[1, 'not ours']])
  const [double, triple] = [2, 3].map((factor, i) =>
    memoize(n => n * factor, { cache, name: names[i], key: n => n }),
  )
  expect([double(1), triple(1), double(1)]).toEqual([2, 3, 2])
  double.clear()
  expect([...cache.values()]).toEqual(['not ours', 3])
  expect(double.cache).toBe(cache)
})

test('a name finds its results in a restored cache', async () => {
  const first = memoize(async n => n + 1, { name: 'next' })
  await first(1)
  const cache = new MemoryCache().restore(JSON.parse(JSON.stringify(first.cache.dump())))
  await expect(memoize(() => Promise.reject('ran'), { name: 'next', cache })(1)).resolves.toBe(2)
})

test.each([
  ['fn', 'text', undefined],
  ['options', String, 128],
  ['maxEntries', String, { maxEntries: 0 }],
  ['key', String, { key: 'id' }],
  ['name', String, { name: '' }],
  ['cache', String, { cache: null }],
  ['cache', String, { cache: new WeakMap() }],
  ['maxEntries', String, { cache: new Map(), maxEntries: 5 }],
  ['ttl', String, { cache: new MemoryCache(), ttl: 5 }],
])('a wrong %s is refused at once', (name, fn, options) => {
  expect(() => memoize(fn, options)).toThrow(new RegExp(`^${name} must be`))
})

test.each([
  ['a sync function', n => 2 * n, {}],
  ['an async function', async n => 2 * n, {}],
  ['a key of its own', n => 2 * n, { key: n => ({ n }) }],
  ['a shared cache', async n => 2 * n, { cache: new Map() }],
  ['a name', n => 2 * n, { cache: new Map(), name: 'double' }],
])('keyFor gives the key of a result, before and after the call, with %s', async (_, fn, options) => {
  const double = memoize(fn, options)
  const key = double.keyFor(2)
  expect(double.cache.size).toBe(0)
  await double(2)
  expect([double.keyFor(2), double.cache.get(key)]).toEqual([key, 4])
  expect(double.keyFor(3)).not.toBe(key)
})

test('keyFor learns from the first call that a function returns promises', async () => {
  const double = memoize(n => Promise.resolve(2 * n))
  await double(1)
  const key = double.keyFor(2)
  await double(2)
  expect([double.cache.get(double.keyFor(1)), double.cache.get(key)]).toEqual([2, 4])
})
