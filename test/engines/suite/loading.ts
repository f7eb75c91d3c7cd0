import { describe, expect, test } from 'vitest'
import { eventually } from '../../support/browser-lab/index.js'

/** Resolves once the given number of contexts are queueing for a lock. */
export const lockWaiters = (context, count) =>
  eventually(() => context.run(async () => (await navigator.locks.query()).pending.length)).toBe(count)

export function oneLoad(pair) {
  describe('one load', () => {
    test('the second context waits for the first one’s value', async () => {
      const [a, b] = await pair.start()
      await a.beginLoad('key')
      await b.run(() => void beginLoad('key'))
      await lockWaiters(b, 1)
      await a.finishLoad('from a')
      expect(await b.finishLoad('from b')).toBe('from a')
      expect(await b.run(() => loading.runs)).toBe(0)
    })

    test('with writeBehind the value comes before the commit, and the lock is held until then', async () => {
      const [a, b] = await pair.start({ storageTimeout: Number.MAX_SAFE_INTEGER })
      await a.beginLoad('key', { writeBehind: true })
      await b.run(() => void beginLoad('key'))
      await lockWaiters(b, 1)
      await b.run(async () => void (globalThis.letCommit = await raw.hold()))
      expect([await a.finishLoad('from a'), await a.cache.getSync('key')]).toEqual(['from a', 'from a'])
      await lockWaiters(b, 1)
      await b.run(() => letCommit())
      expect([await b.finishLoad('from b'), await b.run(() => loading.runs)]).toEqual(['from a', 0])
    })

    test('different keys load in parallel', async () => {
      const [a, b] = await pair.start({ lockTimeout: Number.MAX_SAFE_INTEGER })
      await a.beginLoad(1)
      expect(await b.run(() => cache.load('1', () => 'string'))).toBe('string')
      expect(await a.finishLoad('number')).toBe('number')
    })

    test('a stuck loader holds another up for lockTimeout, keeps its lock, and is no error', async () => {
      const [a, b] = await pair.start({ lockTimeout: Number.MAX_SAFE_INTEGER })
      await a.beginLoad('key')
      await b.start({ lockTimeout: 200 })
      await b.beginLoad('key')
      await eventually(() => b.run(() => navigator.locks.query())).toMatchObject({ held: [{}], pending: [] })
      expect(await b.finishLoad('from b')).toBe('from b')
      await a.finishLoad('late')
      expect(await a.run(() => start().get('key'))).toBe('from b')
      expect(await b.events('error')).toEqual([])
    })
  })
}

const CHANGES = [
  ['set', ['user:1', 'newer'], 'newer'],
  ['delete', ['user:1']],
  ['expire', ['user:1']],
  ['deleteByTag', ['users']],
  ['expireByTag', ['users']],
  ['deleteByPrefix', ['user:']],
  ['clear', []],
]

export function noResurrection(pair) {
  describe('no resurrection', () => {
    test.for(CHANGES)('%s in one context beats a load running in another', async ([method, args, left]) => {
      const [a, b] = await pair.start()
      await a.beginLoad('user:1', { tags: ['users'] })
      await b.cache[method](...args)
      await a.finishLoad('OUTDATED')
      await a.cache.flush()
      expect(await a.cache.get('user:1')).toBe(left)
      expect(await b.cache.get('user:1')).toBe(left)
      expect(await b.stored()).not.toContain('OUTDATED')
    })

    test('a change to another key lets the load store', async () => {
      const [a, b] = await pair.start()
      await a.beginLoad('key')
      await b.cache.delete('other')
      await a.finishLoad('loaded')
      await a.cache.flush()
      expect(await b.cache.get('key')).toBe('loaded')
    })

    test('a load called after a remote delete does not join the older one', async () => {
      const [a, b] = await pair.start({ lockTimeout: 200 })
      await a.beginLoad('key')
      await b.cache.delete('key')
      const second = await a.run(() => {
        const second = cache.load('key', () => 'current')
        loading.finish('OUTDATED')
        return second
      })
      expect(second).toBe('current')
      await a.cache.flush()
      expect(await b.cache.get('key')).toBe('current')
    })

    test('a disk read does not put back what was deleted while it ran', async () => {
      const [a, b] = await pair.start()
      await b.cache.set('key', 'old')
      await a.run(() => {
        const decoding = (globalThis.decoding = { started: gate(), finish: gate() })
        const deserialize = value => (decoding.started.open(), decoding.finish.then(() => value))
        decoding.read = start({ serialize: value => value, deserialize }).get('key')
        return decoding.started
      })
      await b.cache.delete('key')
      await a.cache.sync()
      await a.run(() => (decoding.finish.open(), decoding.read))
      expect(await a.cache.getSync('key')).toBeUndefined()
      expect(await a.cache.get('key')).toBeUndefined()
    })
  })
}
