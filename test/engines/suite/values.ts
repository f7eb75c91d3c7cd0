import { describe, expect, test } from 'vitest'

export function values(world) {
  const begin = async (options?) => {
    await Promise.all([world.tab.start(options), world.worker.start(options)])
    return [world.tab, world.worker]
  }

  describe('values', () => {
    test('what structured clone takes reaches another context whole', async () => {
      const [a, b] = await begin()
      const stored = await a.run(() => {
        const cycle = { name: 'cycle' }
        cycle.self = [cycle]
        return cache.setMany(
          Object.entries({
            nothing: null,
            falsy: [0, '', false, NaN, -0],
            text: 'lone \ud800, nul \0, 😀',
            big: 2n ** 80n,
            date: new Date(86_400_000),
            pattern: /a+/gi,
            map: new Map([[1, new Set(['x'])]]),
            floats: new Float64Array([1.5, 2.5]),
            error: new RangeError('out of range'),
            cycle,
          }),
        )
      })
      expect(stored).toBe(true)
      const read = await b.run(async () => {
        const v = {}
        for await (const [key, value] of cache.entries()) v[key] = value
        return [
          v.nothing,
          v.falsy.map((item, i) => Object.is(item, [0, '', false, NaN, -0][i])),
          v.text,
          v.big === 2n ** 80n,
          v.date.toISOString(),
          String(v.pattern),
          v.map.get(1).has('x'),
          v.floats instanceof Float64Array && [...v.floats],
          v.error instanceof RangeError && v.error.message,
          v.cycle.self[0] === v.cycle,
        ]
      })
      expect(read).toEqual([
        null,
        Array(5).fill(true),
        'lone \ud800, nul \0, 😀',
        true,
        '1970-01-02T00:00:00.000Z',
        '/a+/gi',
        true,
        [1.5, 2.5],
        'out of range',
        true,
      ])
    })

    test('a Blob and a File stay readable when their neighbours are deleted, and count by their size', async () => {
      const [a, b] = await begin()
      await a.run(() =>
        cache.setMany([
          ['blob', new Blob(['x'.repeat(100_000)], { type: 'text/plain' })],
          ['neighbour', 1],
          ['file', { nested: new File(['contents'], 'notes.txt') }],
        ]),
      )
      await a.cache.delete('neighbour')
      const read = await b.run(async () => {
        const [blob, { nested }] = await cache.getMany(['blob', 'file'])
        return [blob.type, (await blob.text()).length, nested.name, await nested.text()]
      })
      expect(read).toEqual(['text/plain', 100_000, 'notes.txt', 'contents'])
      expect((await b.cache.stats()).disk.bytes).toBeGreaterThan(100_000)
    })

    test('a CryptoKey that cannot be exported is stored', async () => {
      const [a, b] = await begin()
      const stored = await a.run(async () =>
        cache.set(
          'key',
          await crypto.subtle.generateKey({ name: 'AES-GCM', length: 128 }, false, ['encrypt']),
        ),
      )
      expect(stored).toBe(true)
      expect(await b.run(async () => (await cache.get('key')).algorithm.name)).toBe('AES-GCM')
    })

    test('a value too big for memory still goes to disk', async () => {
      const [a, b] = await begin({ memory: { maxBytes: 10_000 } })
      const digest = await a.run(async () => {
        const bytes = noise(5_000_000)
        return (
          (await cache.set('big', bytes)) && [...new Uint8Array(await crypto.subtle.digest('SHA-1', bytes))]
        )
      })
      expect(await a.run(() => cache.getSync('big')?.length)).toBeUndefined()
      expect(
        await b.run(async () => [
          ...new Uint8Array(await crypto.subtle.digest('SHA-1', await cache.get('big'))),
        ]),
      ).toEqual(digest)
    })

    test.each(['object', 'array', 'Map'])(
      '%s nesting is stored up to 500 levels and refused beyond',
      async kind => {
        const [a, b] = await begin()
        const setNested = (kind, levels) => {
          const wrap = { object: v => ({ v }), array: v => [v], Map: v => new Map([['v', v]]) }[kind]
          return cache.set(levels, range(levels).reduce(wrap, 'core'))
        }
        expect(await a.run(setNested, kind, 500)).toBe(true)
        const depth = await b.run(async () => {
          let levels = 0
          for (let v = await cache.get(500); v !== 'core'; levels++) v = v.get?.('v') ?? v.v ?? v[0]
          return levels
        })
        expect(depth).toBe(500)
        for (const levels of [501, 100_000]) {
          await expect(a.run(setNested, kind, levels)).rejects.toMatchObject({
            code: 'too-large',
            key: levels,
          })
        }
      },
    )

    test.each([
      ['a function', () => () => {}, /function/i],
      ['a Response', () => new Response('body'), /Response/],
      ['a DOM node', () => document.body, /HTMLBodyElement/],
      ['a promise', () => Promise.resolve(), /Promise/],
      ['a symbol', () => Symbol(), /symbol/i],
      ['a proxy', () => new Proxy({ a: 1 }, {}), /proxy/i],
    ])('%s fails its own set, with the key and the path, and the batch commits', async (_, make, hint) => {
      const [a, b] = await begin()
      const [before, bad, after] = await a.run(source => {
        const part = (0, eval)(source)()
        return Promise.allSettled([
          cache.set('before', 1),
          cache.set('bad', { list: [0, { part }] }),
          cache.set('after', 2),
        ])
      }, String(make))
      expect([before.value, after.value]).toEqual([true, true])
      expect(bad.reason).toMatchObject({ code: 'invalid-value', key: 'bad' })
      expect(bad.reason.message).toContain('list[1].part')
      expect(bad.reason.message).toMatch(hint)
      expect(await a.run(() => cache.has('bad'))).toBe(false)
      expect(await b.cache.getMany(['before', 'bad', 'after'])).toEqual([1, undefined, 2])
    })
  })

  describe('keys', () => {
    test('odd keys stay distinct, and each can be loaded under a lock', async () => {
      const [a, b] = await begin()
      const keys = [1, '1', -1.5, '', '-dash', '__proto__', 'head', '\ud800', '\ud801', 'a\0b', 'a\0c']
      await a.run(keys => Promise.all(keys.map((key, i) => cache.load(key, () => i))).then(cache.flush), keys)
      expect(await b.cache.getMany(keys)).toEqual(keys.map((_, i) => i))
      expect(await a.events('error')).toEqual([])
    })

    test('keys of 16,000 characters share one load, and differ by their last character', async () => {
      const [a, b] = await begin({ lockTimeout: Number.MAX_SAFE_INTEGER })
      const [key, twin] = ['a', 'b'].map(last => 'k'.repeat(15_999) + last)
      await a.beginLoad(key)
      expect(await b.run(twin => cache.load(twin, () => 'twin'), twin)).toBe('twin')
      await b.run(
        key => (beginLoad(key), until(async () => (await navigator.locks.query()).pending.length)),
        key,
      )
      await a.finishLoad('from a')
      expect(await b.finishLoad('from b')).toBe('from a')
    })

    test('a key of a million characters is refused, and nothing is stored', async () => {
      const [a] = await begin()
      const error = await a.run(() =>
        cache.set('k'.repeat(1e6), 1).catch(({ code, message }) => ({ code, message })),
      )
      expect(error.code).toBeOneOf(['invalid-key', 'too-large'])
      expect(error.message.length).toBeLessThan(500)
      expect(await a.cache.keys()).toEqual([])
    })
  })
}
