import { describe, expect, test } from 'vitest'
import { eventually, range } from '../../support/browser-lab/index.js'

export function writesAndOrder(pair, { messages }) {
  describe('read your writes', () => {
    test('unawaited changes are seen at once and in call order, also while storage is opening', async () => {
      const [a, b] = await pair.start()
      await b.cache.setMany([
        ['x', 'old'],
        ['y', 'old'],
      ])
      const seen = await a.run(async () => {
        start()
        const seen = []
        const look = key => seen.push(cache.getSync(key), cache.get(key))
        cache.set('x', 1)
        look('x')
        cache.delete('x')
        look('x')
        cache.set('x', 2)
        look('x')
        cache.clear()
        look('x')
        look('y')
        cache.set('x', 3)
        look('x')
        await cache.flush()
        return Promise.all(seen)
      })
      expect(seen).toEqual([1, undefined, 2, undefined, undefined, 3].flatMap(value => [value, value]))
      await b.cache.sync()
      expect(await b.cache.getMany(['x', 'y'])).toEqual([3, undefined])
    })

    test('a queued write is seen after memory has let go of it', async () => {
      const [a] = await pair.start({ memory: { maxEntries: 1 } })
      const read = await a.run(() => {
        range(50, i => cache.set(i, i))
        return cache.getMany(range(50))
      })
      expect(read).toEqual(range(50))
    })
  })

  describe('acknowledged means committed', () => {
    test('the rows hold a value when its set resolves', async () => {
      const [a, b] = await pair.start()
      expect(await a.cache.set('key', 'on-disk')).toBe(true)
      expect(await b.stored()).toContain('on-disk')
    })

    test('a reader never sees a part of a setMany or a transaction', async () => {
      const [a, b] = await pair.start()
      await a.cache.setMany(range(40, i => [i, 0]))
      const reading = b.run(async () => {
        const seen = []
        while (!seen.at(-1)?.includes(30)) {
          seen.push([...new Set(await cache.transaction(tx => Promise.all(range(40, i => tx.get(i)))))])
        }
        return seen
      })
      await a.run(async () => {
        for (let round = 1; round <= 30; round++) {
          if (round % 2) await cache.setMany(range(40, i => [i, round]))
          else await cache.transaction(tx => void range(40, i => tx.set(i, round)))
        }
      })
      expect((await reading).filter(rounds => rounds.length !== 1)).toEqual([])
    })
  })

  describe('one order', () => {
    test('a read that misses memory, or follows sync, sees the last commit', async () => {
      const [a, b] = await pair.start()
      for (const i of range(5)) {
        await a.cache.setMany([
          [i, i],
          ['shared', i],
        ])
        expect(await b.cache.get(i)).toBe(i)
        await b.cache.sync()
        expect(await b.cache.get('shared')).toBe(i)
      }
    })

    test('a reader never goes backwards', async () => {
      const [a, b] = await pair.start()
      await a.cache.set('count', 0)
      const reading = b.run(async () => {
        const seen = []
        while (seen.at(-1) !== 60) {
          seen.push(...(await Promise.all([cache.get('count'), cache.sync()])).slice(0, 1))
        }
        return seen
      })
      await a.run(async () => {
        for (let i = 1; i <= 60; i++) await cache.set('count', i)
      })
      const seen = await reading
      expect(seen).toEqual(seen.toSorted((x, y) => x - y))
      expect(seen).not.toContain(undefined)
    })

    test('racing writers end on the same values', async () => {
      const both = await pair.start()
      const race = async who => {
        for (let round = 0; round < 15; round++) {
          await Promise.all(
            range(10, key => ((key + round + who) % 4 ? cache.set(key, [who, round]) : cache.delete(key))),
          )
        }
      }
      await Promise.all(both.map((context, who) => context.run(race, who)))
      const read = () => cache.sync().then(() => cache.getMany(range(10)))
      const [first, second] = await Promise.all(both.map(context => context.run(read)))
      expect(second).toEqual(first)
      expect(await both[0].run(() => start().getMany(range(10)))).toEqual(first)
      expect(first.filter(Boolean).map(([, round]) => round)).toContain(14)
    })

    if (!messages) return
    test('memory follows remote changes unasked, and events say where each came from', async () => {
      const [a, b] = await pair.start()
      await b.cache.set('key', 'first')
      await a.cache.set('key', 'second')
      await eventually(() => b.cache.get('key')).toBe('second')
      await a.cache.delete('key')
      await eventually(() => b.cache.getSync('key')).toBeUndefined()
      expect(await b.events('set')).toMatchObject([{ source: 'local' }, { source: 'remote' }])
      expect(await b.events('remove')).toMatchObject([{ key: 'key', reason: 'delete', source: 'remote' }])
    })
  })
}

export function deletion(pair) {
  describe('deleted is gone', () => {
    test.each([
      ['delete', 'user:1'],
      ['deleteMany', ['user:1', 'absent']],
      ['deleteByTag', 'private'],
      ['deleteByPrefix', 'user:'],
    ])('%s leaves the value in no row, and spares its neighbours', async (method, argument) => {
      const [a, b] = await pair.start()
      await a.cache.setMany([
        ['left', 1],
        ['user:1', 'SECRET', { tags: ['private'] }],
        ['right', 2],
      ])
      expect(await a.stored()).toContain('SECRET')
      await b.cache[method](argument)
      expect(await a.stored()).not.toContain('SECRET')
      await a.cache.sync()
      expect(await a.cache.get('user:1')).toBeUndefined()
      expect(await b.cache.getMany(['left', 'user:1', 'right'])).toEqual([1, undefined, 2])
    })

    test('delete reaches a value that was written alone', async () => {
      const [a, b] = await pair.start()
      await a.cache.set('key', 'SECRET')
      expect(await b.cache.delete('key')).toBe(true)
      expect(await a.stored()).not.toContain('SECRET')
    })

    test('clear leaves no value, key or tag, whether live, replaced or deleted', async () => {
      const [a, b] = await pair.start()
      await a.cache.setMany(
        range(3000, i => [`SECRET-key-${i}`, `SECRET-${i}`]),
        { tags: ['SECRET-tag'] },
      )
      await a.cache.set('SECRET-key-0', 'SECRET-new', { pinned: true })
      await a.cache.delete('SECRET-key-1')
      // This use is still buffered when the cache is cleared.
      await a.cache.get('SECRET-key-2999')
      await b.cache.clear()
      expect(await b.stored()).not.toContain('SECRET')
      await a.cache.flush()
      expect(await a.cache.keys()).toEqual([])
      expect(await b.stored()).not.toContain('SECRET')
    })
  })
}
