import { describe, expect, test } from 'vitest'
import { range } from '../../support/browser-lab/index.js'

export function budgetAndAge(pair) {
  describe('one budget', () => {
    test.each([
      ['entries', { maxEntries: 25 }, 25],
      ['bytes', { maxBytes: 25_000 }, 25_000],
    ])('the limit on %s holds after every commit of two writers', async (unit, disk, limit) => {
      const both = await pair.start({ disk })
      const write = async (who, unit) => {
        const used = []
        for (let round = 0; round < 10; round++) {
          await Promise.all(range(5, i => cache.set(`${who}:${round}:${i}`, noise(1000))))
          const entries = await cache.list()
          used.push(entries.reduce((sum, { size }) => sum + (unit === 'bytes' ? size : 1), 0))
        }
        return used
      }
      const used = await Promise.all(both.map((context, who) => context.run(write, who, unit)))
      expect(Math.max(...used.flat())).toBeLessThanOrEqual(limit)
      expect(
        await both[0].run(() =>
          start()
            .keys()
            .then(keys => keys.length),
        ),
      ).toBeOneOf(range(6, i => 20 + i))
    })

    test('expired entries go first, then the least recently used', async () => {
      const [a, b] = await pair.start({ disk: { maxEntries: 3 } })
      await a.cache.set('read', 1)
      await a.cache.set('unread', 2)
      await a.cache.set('expired', 3, { ttl: 0 })
      await a.cache.get('read')
      await a.cache.flush()
      await b.cache.set('x', 4)
      expect(await b.cache.keys()).toEqual(['unread', 'read', 'x'])
      await b.cache.set('y', 5)
      expect(await a.cache.keys()).toEqual(['read', 'x', 'y'])
    })

    test('a key that only gets memory hits in one context survives another flooding the disk', async () => {
      const [a, b] = await pair.start({ disk: { maxEntries: 20 } })
      await a.cache.setMany([
        ['hot', 'kept'],
        ['cold', 'lost'],
      ])
      for (const round of range(8)) {
        expect(await a.cache.getSync('hot')).toBe('kept')
        await a.cache.flush()
        await b.cache.setMany(range(10, i => [`${round}:${i}`, i]))
      }
      expect(await b.cache.getMany(['hot', 'cold'])).toEqual(['kept', undefined])
      expect((await a.cache.stats()).disk.hits).toBe(0)
    })

    test('leaving memory is not a removal', async () => {
      const [a, b] = await pair.start({ memory: { maxEntries: 2 } })
      await a.cache.setMany(range(10, i => [i, i]))
      expect(await a.cache.getSync(0)).toBeUndefined()
      expect(await b.cache.getMany(range(10))).toEqual(range(10))
      expect([...(await a.events('remove')), ...(await b.events('remove'))]).toEqual([])
    })
  })

  describe('one age', () => {
    test('mtime is the writer’s, in every tier and context, whatever reads or moves the entry', async () => {
      const [a, b] = await pair.start()
      const written = Date.now() - 60_000
      await a.run(
        written =>
          start({ now: () => written }).setMany([
            ['key', 1],
            ['neighbour', 2],
          ]),
        written,
      )
      expect(await b.cache.getEntry('key')).toMatchObject({ mtime: written, tier: 'disk' })
      expect(await b.cache.getEntry('key')).toMatchObject({ mtime: written, tier: 'memory' })
      await b.cache.delete('neighbour')
      await b.cache.flush()
      expect(await a.cache.mtime('key')).toBe(written)
      expect(await b.run(() => start().mtime('key'))).toBe(written)
    })
  })
}
