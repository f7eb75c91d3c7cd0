import { describe, expect, test } from 'vitest'
import { eventually, range } from '../../support/browser-lab/index.js'

const DAY = 86_400_000

export function features(world) {
  const begin = async (options?) => {
    const both = [world.tab, world['service worker']]
    await Promise.all(both.map(context => context.start(options)))
    return both
  }

  describe('time', () => {
    test('lifetimes of 0, 30 days and Infinity behave as written', async () => {
      const [a, b] = await begin()
      const keys = ['none', 'month', 'ever']
      await a.cache.setMany([0, 30 * DAY, Infinity].map((ttl, i) => [keys[i], keys[i], { ttl }]))
      const after = days =>
        b.run((ms, keys) => start({ now: () => Date.now() + ms }).getMany(keys), days * DAY, keys)
      expect(await a.cache.getMany(keys)).toEqual([undefined, 'month', 'ever'])
      expect(await after(29)).toEqual([undefined, 'month', 'ever'])
      expect(await after(31)).toEqual([undefined, undefined, 'ever'])
    })

    test('waits of 30 days do not end at once, as they would with a bare setTimeout', async () => {
      const month = 30 * DAY
      const [a, b] = await begin({ lockTimeout: month, storageTimeout: month, hardTimeout: month })
      expect(
        await a.run(month => new Promise(resolve => setTimeout(resolve, month, 'overflowed')), month),
      ).toBe('overflowed')
      await a.beginLoad('key')
      await b.run(() => (beginLoad('key'), until(async () => (await navigator.locks.query()).pending.length)))
      expect(await b.cache.set('other', 1)).toBe(true)
      expect(await a.finishLoad('from a')).toBe('from a')
      expect(await b.finishLoad('from b')).toBe('from a')
    })

    test('order does not depend on the clock, and an entry from the far future is stale', async () => {
      const [a, b] = await begin({ ttl: DAY })
      const setClock = offset => {
        globalThis.realNow ??= Date.now
        replace(Date, 'now', () => realNow() + offset)
      }
      await a.run(setClock, 365 * DAY)
      await a.cache.setMany([
        ['future', 1],
        ['key', 'earlier'],
      ])
      expect(await b.cache.getEntry('future')).toMatchObject({ value: 1, stale: true })
      expect(await b.run(() => cache.load('future', () => 2))).toBe(2)
      await b.cache.flush()
      await a.run(setClock, -365 * DAY)
      await a.cache.set('key', 'later')
      expect(await b.cache.keys()).toEqual(['future', 'key'])
      expect(await b.cache.getEntry('key')).toMatchObject({ value: 'later', stale: true })
    })

    test('a stale value is served while it is refreshed, under a promise handed to waitUntil', async () => {
      const [a, b] = await begin({ staleWhileRevalidate: DAY })
      await a.cache.set('key', 'stale')
      await a.cache.expire('key')
      const served = await b.run(async () => {
        let work
        const served = await cache.load('key', () => 'fresh', { waitUntil: promise => (work = promise) })
        await work
        return served
      })
      expect(served).toBe('stale')
      expect(await a.run(() => start().get('key'))).toBe('fresh')
    })
  })

  describe('a deploy with old and new contexts open', () => {
    test('neither reads the other’s values, old ones are reclaimed, and clear removes all', async () => {
      const [old, next] = [world.tab, world['second tab']]
      await Promise.all([old.start({ version: 1 }), next.start({ version: 2 })])
      await old.cache.setMany([
        ['a', 'OLD'],
        ['b', 'OLD'],
      ])
      expect(await next.cache.get('a')).toBeUndefined()
      await next.cache.set('a', 'NEW')
      await old.cache.sync()
      expect(await old.cache.getMany(['a', 'b'])).toEqual([undefined, 'OLD'])
      expect(await next.cache.purge()).toBe(1)
      await old.cache.set('c', 'OLD')
      await next.cache.clear()
      expect(await old.stored()).not.toMatch(/OLD|NEW/)
    })

    test('migrate takes the other version’s values', async () => {
      await world.tab.run(() => start({ version: 1 }).set('key', 'Ada'))
      const read = await world.worker.run(() =>
        start({ version: 2, migrate: (name, from) => ({ name, from }) }).get('key'),
      )
      expect(read).toEqual({ name: 'Ada', from: 1 })
    })
  })

  describe('callbacks', () => {
    test('a loader, a transaction and a listener may call the cache', async () => {
      const [a, b] = await begin({ lockTimeout: Number.MAX_SAFE_INTEGER })
      await a.run(async () => {
        const heard = gate()
        cache.on('set', ({ key }) => key === 'outer' && cache.update('heard', () => true).then(heard.open))
        await cache.load('outer', async () => {
          await cache.set('side', 1)
          return cache.transaction(async tx => {
            tx.set('sum', (await tx.get('side')) + (await cache.load('inner', () => 2)))
            await cache.update('nested', () => 4)
            await cache.flush()
            return 'done'
          })
        })
        await heard
      })
      expect(await b.cache.getMany(['outer', 'side', 'inner', 'sum', 'nested', 'heard'])).toEqual([
        'done',
        1,
        2,
        3,
        4,
        true,
      ])
    })

    test('two contexts whose loaders need each other’s key both finish', async () => {
      const both = await begin({ lockTimeout: 200 })
      const loadThenOther = (mine, other) => {
        const [started, resume] = [gate(), gate()]
        const result = cache.load(
          mine,
          () => (started.open(), resume.then(() => cache.load(other, () => 'inner'))),
        )
        globalThis.finish = () => (resume.open(), result)
        return started
      }
      await Promise.all([both[0].run(loadThenOther, 'x', 'y'), both[1].run(loadThenOther, 'y', 'x')])
      expect(await Promise.all(both.map(context => context.run(() => finish())))).toEqual(['inner', 'inner'])
    })

    test('a listener that throws or rejects stops no other, and is reported', async () => {
      const [a, b] = await begin()
      await b.run(() => {
        cache.on('set', () => JSON.parse('{'))
        cache.on('set', async () => JSON.parse('{'))
        cache.on('set', ({ key }) => (globalThis.heard = key))
      })
      await a.cache.set('told', 1)
      await eventually(() => b.run(() => globalThis.heard)).toBe('told')
      await eventually(() => b.events('error')).toMatchObject(Array(2).fill({ error: { code: 'listener' } }))
    })

    test('values can be encrypted by an async serializer', async () => {
      const encrypting = async () => {
        const key = await crypto.subtle.importKey('raw', new Uint8Array(16), 'AES-GCM', false, [
          'encrypt',
          'decrypt',
        ])
        start({
          async serialize(text) {
            const iv = noise(12)
            return {
              iv,
              data: await crypto.subtle.encrypt({ name: 'AES-GCM', iv }, key, new TextEncoder().encode(text)),
            }
          },
          deserialize: async ({ iv, data }) =>
            new TextDecoder().decode(await crypto.subtle.decrypt({ name: 'AES-GCM', iv }, key, data)),
        })
      }
      const [a, b] = [world.tab, world.worker]
      await Promise.all([a.run(encrypting), b.run(encrypting)])
      expect(await a.cache.set('key', 'SECRET')).toBe(true)
      expect(await b.cache.get('key')).toBe('SECRET')
      expect(await b.stored()).not.toContain('SECRET')
    })
  })

  describe('collections', () => {
    test('a watch follows another context', async () => {
      const [a, b] = await begin()
      await a.run(() => void cache.watch('key').subscribe(value => (globalThis.watched = value)))
      await b.cache.set('key', 1)
      await eventually(() => a.run(() => watched)).toBe(1)
      await b.cache.delete('key')
      await eventually(() => a.run(() => watched)).toBeUndefined()
    })

    test('pinned entries outlast a flood and a shrink, and then fill the cache', async () => {
      const [a, b] = await begin({ disk: { maxEntries: 10 } })
      await a.cache.setMany(
        [
          ['p', 1],
          ['q', 2],
        ],
        { pinned: true },
      )
      await b.run(() => Promise.all(range(50, i => cache.set(i, i))))
      await b.cache.resize({ disk: { maxEntries: 2 } })
      expect(await a.cache.keys()).toEqual(['p', 'q'])
      expect(await a.cache.set('more', 3)).toBe(false)
      expect(await a.events('error')).toMatchObject([{ error: { code: 'full' } }])
    })

    test('a context that starts after checkpoints and compaction finds every entry, in order', async () => {
      const [a, b] = await begin()
      await a.run(async () => {
        for (let round = 0; round < 12; round++) {
          await Promise.all(range(1000, i => i % 12 >= round && cache.set(i, `${round}`.padEnd(200))))
        }
        await until(async () => {
          await cache.setMany(range(500, i => [`filler-${i}`, i]))
          return (await raw.rows()).chunks.length
        })
        await cache.deleteByPrefix('filler-')
      })
      expect(await b.run(() => start().peek(5))).toBe('5'.padEnd(200))
      expect(await b.cache.keys()).toEqual(await a.cache.keys())
      expect(await b.run(async () => (await cache.getMany(range(1000))).map(Number))).toEqual(
        range(1000, i => i % 12),
      )
    })

    test('warm lets getSync hit, and loadMany asks only for what is missing', async () => {
      const [a, b] = await begin()
      await a.cache.setMany(range(3, i => [i, `stored ${i}`]))
      expect(await b.cache.warm([0])).toBe(1)
      expect(await b.cache.getSync(0)).toBe('stored 0')
      const loaded = await b.run(() => cache.loadMany([1, 7, 8], keys => keys.map(() => keys.join())))
      expect(loaded).toEqual(['stored 1', '7,8', '7,8'])
    })
  })
}
