import { CacheError, createCache } from 'tabcache'
import { describe, expect, test, vi } from 'vitest'
import { range, record, scene, storedText, tab } from '../../support/tabs.js'

const configurations = {
  default: {},
  'a memory of one entry': { memory: { maxEntries: 1 } },
  'no disk': { disk: false },
  clone: { clone: true },
  'an async serializer': { serialize: async value => [value], deserialize: async ([value]) => value },
  'the s3-fifo policy': { memory: { policy: 's3-fifo' } },
}

describe.each(Object.entries(configurations))('with %s', (_, options) => {
  test('stores, reads and deletes', async () => {
    const cache = tab(options)
    expect(await cache.set('a', { n: 1 })).toBe(options.disk !== false)
    expect(cache.getSync('a')).toEqual({ n: 1 })
    await cache.setMany([
      [1, 'number'],
      ['1', 'string'],
      ['null', null],
    ])
    expect(await cache.getMany(['a', 1, '1', 'null', 'none'])).toEqual([
      { n: 1 },
      'number',
      'string',
      null,
      undefined,
    ])
    expect([await cache.has('null'), await cache.has('none'), await cache.peek(1)]).toEqual([
      true,
      false,
      'number',
    ])
    expect([await cache.delete('a'), await cache.delete('a')]).toEqual([true, false])
    expect(await cache.deleteMany([1, 'none', 1])).toBe(1)
    expect((await cache.keys()).sort()).toEqual(['1', 'null'])
    await cache.clear()
    expect([await cache.keys(), await cache.get('1')]).toEqual([[], undefined])
  })

  test('unawaited calls take effect in call order', async () => {
    const cache = tab(options)
    await cache.setMany(['a', 'b', 'c'].map(key => [key, 0, { tags: [key] }]))
    const reads = []
    const look = () => reads.push(cache.getMany(['a', 'b', 'c']))
    for (const change of [
      () => cache.set('a', 1),
      () => cache.deleteByTag('b'),
      () => cache.expire('c'),
      () => cache.set('b', 2),
      () => cache.clear(),
      () => cache.set('c', 3),
    ]) {
      look()
      change()
    }
    look()
    const _ = undefined
    expect(await Promise.all(reads)).toEqual([
      [0, 0, 0],
      [1, 0, 0],
      [1, _, 0],
      [1, _, _],
      [1, 2, _],
      [_, _, _],
      [_, _, 3],
    ])
    expect(await cache.keys()).toEqual(['c'])
  })

  test('an entry is fresh for exactly its ttl, and no read changes its mtime', async () => {
    const cache = tab({ ...options, ttl: 100 })
    const mtime = scene.time
    await cache.setMany([
      ['a', 1],
      ['never', 2, { ttl: 0 }],
      ['always', 3, { ttl: Infinity }],
      ['month', 4, { ttl: 30 * 86_400_000 }],
    ])
    scene.time += 99
    expect(await cache.getMany(['a', 'never', 'always'])).toEqual([1, undefined, 3])
    scene.time += 1
    expect([await cache.get('a'), cache.getSync('a'), await cache.has('a')]).toEqual([
      undefined,
      undefined,
      false,
    ])
    expect(await cache.getEntry('a')).toMatchObject({ value: 1, mtime, expires: mtime + 100, stale: true })
    expect(await cache.mtime('a')).toBe(mtime)
    scene.time += 29 * 86_400_000
    expect(await cache.getMany(['month', 'always'])).toEqual([4, 3])
  })

  test('tags and prefixes delete and expire', async () => {
    const cache = tab(options)
    await cache.setMany([
      ['user:1', 1, { tags: ['odd', 'low'] }],
      ['user:2', 2, { tags: ['low'] }],
      ['post:3', 3, { tags: ['odd'] }],
      [4, 4],
    ])
    expect(await cache.keys({ prefix: 'user:', tag: 'odd' })).toEqual(['user:1'])
    expect(await cache.expireByTag('low')).toBe(2)
    expect(await cache.peekEntry('user:2')).toMatchObject({ value: 2, stale: true, tags: ['low'] })
    expect(await cache.deleteByTag('odd')).toBe(2)
    expect(await cache.deleteByPrefix('')).toBe(1)
    expect(await cache.keys()).toEqual([4])
  })
})

test('values, mtime and tags survive a restart', async () => {
  const cyclic = { list: [] }
  cyclic.list.push(cyclic)
  const values = [
    new Map([[1, new Set([2])]]),
    new Date(5),
    /x/gi,
    10n,
    NaN,
    -0,
    '',
    false,
    new Uint8Array(13_000),
    cyclic,
  ]
  const first = tab()
  await first.setMany(values.entries(), { tags: ['t'] })
  await first.close()
  const mtime = scene.time++
  const second = tab()
  expect(second.getSync(0)).toBeUndefined()
  expect(await second.getMany(values.keys())).toEqual(values)
  expect(await second.getEntry(0)).toMatchObject({ mtime, tags: ['t'], tier: 'memory' })
})

test('the default clock follows fake timers', async () => {
  const cache = tab({ now: undefined, ttl: 1000 })
  vi.useFakeTimers({ toFake: ['Date'] })
  await cache.set('a', 1)
  vi.setSystemTime(Date.now() + 1000)
  expect(await cache.get('a')).toBeUndefined()
})

test('an entry from the far future is stale, and expire outlasts a clock set back', async () => {
  const cache = tab({ ttl: 1000 })
  await cache.setMany([
    ['a', 1],
    ['b', 2, { ttl: Infinity }],
    ['c', 3, { ttl: Infinity }],
  ])
  await cache.expire('c')
  scene.time -= 10
  expect(await cache.getMany(['a', 'b', 'c'])).toEqual([1, 2, undefined])
  scene.time -= 365 * 86_400_000
  expect(await cache.getMany(['a', 'b', 'c'])).toEqual([undefined, 2, undefined])
})

test('a read can ask for more than the ttl does', async () => {
  const cache = tab({ isFresh: entry => entry.value !== 'old' })
  await cache.setMany([
    ['a', 1],
    ['b', 'old'],
  ])
  const written = scene.time
  scene.time += 50
  const demands = [
    [{ maxAge: 51 }, 1],
    [{ maxAge: 50 }, undefined],
    [{ newerThan: written }, 1],
    [{ newerThan: new Date(written + 1) }, undefined],
    [{ isFresh: entry => entry.value === 2 }, undefined],
  ]
  for (const [options, expected] of demands) expect(await cache.get('a', options)).toBe(expected)
  expect([await cache.get('b'), await cache.get('b', { isFresh: () => true })]).toEqual([undefined, 'old'])
})

test('memory hands out one reference, unless clone is on', async () => {
  const value = { n: 1 }
  const plain = tab()
  await plain.set('a', value)
  expect(await plain.get('a')).toBe(value)

  const cloning = tab({ clone: true })
  const written = cloning.set('b', value)
  value.n = 2
  cloning.getSync('b').n = 3
  await written
  expect([await cloning.get('b'), await plain.get('b')]).toEqual([{ n: 1 }, { n: 1 }])
})

test('a memory-only entry leaves nothing on disk', async () => {
  const cache = tab()
  await cache.set('token', 'older')
  expect(await cache.set('token', 'secret', { persist: false })).toBe(false)
  await cache.update('token', old => `${old}!`)
  expect([await cache.get('token'), await cache.keys()]).toEqual(['secret!', ['token']])
  expect(await tab().get('token')).toBeUndefined()
  expect(await storedText()).not.toContain('secret')
})

test('entries reads fresh values in order, and warm fills memory', async () => {
  const writer = tab()
  await writer.setMany(range(600).map(i => [i, i, { ttl: i === 1 ? 0 : undefined }]))
  const cache = tab({ memory: { maxEntries: 10 } })
  const seen = []
  for await (const [key] of cache.entries()) seen.push(key)
  expect(seen).toEqual(range(600).filter(i => i !== 1))
  expect(cache.stats().memory.entries).toBe(0)

  expect(await cache.warm([5, 'none'])).toBe(1)
  expect(await cache.warm(2)).toBe(2)
  expect([5, 597, 598, 599].map(key => cache.getSync(key))).toEqual([5, undefined, 598, 599])
  expect(await cache.warm()).toBe(10)
})

test('stats count hits by tier, misses, loads and sizes', async () => {
  const cache = tab({ memory: { maxEntries: 1 }, disk: { maxEntries: 2 }, sizeOf: () => 10 })
  for (const key of 'abc') await cache.set(key, 1)
  for (const key of 'cba') await cache.get(key)
  await cache.peek('c')
  await cache.load('d', () => Promise.reject(new Error('down'))).catch(() => {})
  expect(cache.stats()).toEqual({
    memory: { hits: 1, evictions: 3, entries: 1, bytes: 10, maxEntries: 1, maxBytes: 32 * 2 ** 20 },
    disk: { hits: 1, evictions: 1, entries: 2, bytes: 20, maxEntries: 2, maxBytes: 128 * 2 ** 20 },
    misses: 2,
    loads: 1,
    loadErrors: 1,
  })
})

describe('bad input', () => {
  test.each([
    [{ name: '' }, TypeError, 'name must be a non-empty string, not ""'],
    [{ ttl: -1 }, RangeError, 'ttl must be at least 0, not -1'],
    [{ ttl: '5m' }, TypeError, 'ttl must be of type number, not "5m"'],
    [{ ttl: NaN }, RangeError, 'not NaN'],
    [{ memory: { maxEntries: 0 } }, RangeError, 'memory.maxEntries must be at least 1, not 0'],
    [{ memory: { policy: 'best' } }, TypeError, '"best"'],
    [{ disk: { maxSize: 5 } }, TypeError, 'There is no option disk.maxSize'],
    [{ disk: null }, TypeError, 'disk must be'],
    [{ version: NaN }, TypeError, 'version must be'],
    [{ now: () => new Date() }, TypeError, 'now() must be a finite number'],
    [{ serialize: String }, TypeError, 'serialize and deserialize'],
    [{ validate: {} }, TypeError, 'validate must be'],
  ])('createCache refuses %o', (options, type, message) => {
    const create = () => createCache({ name: 'x', ...options })
    expect(create).toThrow(type)
    expect(create).toThrow(message)
  })

  test.each([[NaN], [Infinity], [undefined], [null], [{}], [[1]], [true], ['k'.repeat(16_001)]])(
    'bad key %# is refused by every method',
    async key => {
      const cache = tab()
      const calls = ['get', 'peek', 'has', 'mtime', 'getEntry', 'delete', 'expire'].map(method =>
        cache[method](key),
      )
      calls.push(cache.set(key, 1), cache.load(key, String), cache.update(key, String), cache.getMany([key]))
      for (const { reason } of await Promise.allSettled(calls))
        expect(reason).toMatchObject({ code: 'invalid-key' })
      expect(() => cache.getSync(key)).toThrow(CacheError)
    },
  )

  const cyclic = { inner: {}, z: () => {} }
  cyclic.inner.parent = cyclic
  test.each([
    ['undefined', undefined, 'use null, or delete'],
    ['a function', { list: [1, { run() {} }] }, 'value.list[1].run is a Function'],
    ['a function beside a cycle', cyclic, 'value.z is a Function'],
    ['a symbol', new Map([['s', Symbol()]]), 'value.get("s") is a Symbol'],
    ['a promise', { later: Promise.resolve() }, 'value.later is a Promise'],
    ['a proxy', { user: new Proxy({ address: {} }, {}) }, 'value.user is probably a proxy'],
  ])('%s fails alone, and the older value stays', async (_, value, message) => {
    const cache = tab()
    const results = await Promise.allSettled([
      cache.set('key', 'older'),
      cache.setMany([
        ['with', 1],
        ['key', value],
      ]),
      cache.set('after', 2),
    ])
    expect(results.map(result => result.value)).toEqual([true, undefined, true])
    expect(results[1].reason).toMatchObject({ code: 'invalid-value', key: 'key' })
    expect(results[1].reason.message).toContain(message)
    for (const each of [cache, tab()])
      expect(await each.getMany(['key', 'with', 'after'])).toEqual(['older', undefined, 2])
  })

  test('past the depth limit a value is refused, and the older one is not served', async () => {
    const nest = depth => range(depth).reduce(inner => [inner], 0)
    for (const cache of [tab(), tab({ clone: true })]) {
      expect(await cache.set('a', nest(500))).toBe(true)
      await expect(cache.set('a', nest(100_000))).rejects.toMatchObject({ code: 'too-large', key: 'a' })
      expect(await tab().get('a')).toBeUndefined()
      expect(await cache.get('a')).toBeUndefined()
    }
  })

  test('bad call options change nothing', async () => {
    const cache = tab({ sizeOf: value => value })
    await cache.set('a', 1)
    const refusals = [
      [cache.set('a', 2, { ttl: -5 }), 'ttl must be at least 0'],
      [cache.set('a', 2, { tags: 'one' }), 'tags must be an array of strings'],
      [cache.set('a', 2, { tags: range(257).map(String) }), 'at most 256'],
      [cache.set('a', 2, { tags: ['t'.repeat(1025)] }), 'at most 1024 characters'],
      [cache.set('a', 2, { tll: 5 }), 'There is no option tll'],
      [cache.set('a', NaN), 'sizeOf() must be'],
      [cache.setMany([['a', 2], 'b']), 'a [key, value] pair'],
      [cache.deleteMany('a'), 'keys must be an array'],
      [cache.deleteByPrefix(), 'prefix must be a string'],
      [cache.get('a', { newerThan: new Date('no') }), 'newerThan'],
      [cache.load('b'), 'loader must be a function'],
      [cache.resize({ disk: { maxBytes: 0 } }), 'disk.maxBytes must be at least 1'],
    ]
    await Promise.all(refusals.map(([call, message]) => expect(call).rejects.toThrow(message)))
    expect(() => cache.on('change', () => {})).toThrow('event must be one of')
    expect(await cache.get('a')).toBe(1)
  })
})

test('a listener that throws stops neither the others nor the write', async () => {
  const cache = tab()
  const errors = record(cache, 'error')
  const cause = new Error('oops')
  cache.on('set', () => {
    throw cause
  })
  const stop = cache.on('set', () => Promise.reject(cause))
  const sets = record(cache, 'set')
  expect(await cache.set('a', 1)).toBe(true)
  stop()
  await cache.set('b', 1)
  await cache.flush()
  expect(sets.map(event => event.key)).toEqual(['a', 'b'])
  expect(errors).toMatchObject(range(3).map(() => ({ code: 'listener', cause })))
})

test('close stores what was queued, and refuses later calls', async () => {
  const cache = tab()
  const statuses = record(cache, 'status')
  const written = cache.set('a', 1)
  await Promise.all([cache.close(), cache.close()])
  expect(await written).toBe(true)
  await expect(cache.get('a')).rejects.toMatchObject({ code: 'closed' })
  await expect(cache.set('a', 2)).rejects.toMatchObject({ code: 'closed' })
  expect(statuses.map(status => status.state)).toEqual(['persistent', 'closed'])
  expect(await tab().get('a')).toBe(1)
})
