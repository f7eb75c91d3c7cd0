import { describe, expect, test } from 'vitest'
import { eventually, range } from '../../support/browser-lab/index.js'
import { lockWaiters } from './loading.js'

const states = async context => (await context.events('status')).map(({ state }) => state)

export function lifecycle(world) {
  const { lab } = world
  const begin = async (options?) => {
    await Promise.all([world.tab.start(options), world.worker.start(options)])
    return [world.tab, world.worker]
  }

  describe('status', () => {
    test('goes from opening to persistent to closed, with one event for each change', async () => {
      const { tab } = world
      expect(await tab.run(() => start().status)).toEqual({ state: 'opening' })
      await eventually(() => tab.status()).toEqual({ state: 'persistent' })
      await tab.cache.set('key', 1)
      await tab.cache.close()
      expect(await states(tab)).toEqual(['persistent', 'closed'])
      await expect(tab.cache.get('key')).rejects.toMatchObject({ code: 'closed' })
    })

    test('disk: false makes no database', async () => {
      const { tab } = world
      await tab.start({ disk: false })
      expect(await tab.cache.set('key', 1)).toBe(false)
      expect(await tab.status()).toMatchObject({ state: 'memory', reason: 'disabled' })
      expect(await tab.run(() => raw.exists())).toBe(false)
    })
  })

  describe('other code and the database', () => {
    test.each([
      ['deleteCache', () => tabcache.deleteCache(cacheName)],
      ['indexedDB.deleteDatabase', () => raw.result(indexedDB.deleteDatabase(raw.databaseName()))],
    ])('%s is not blocked; open caches drop what they knew and work on', async (_, remove) => {
      const [a, b] = await begin()
      await a.cache.set('key', 'old')
      await b.cache.get('key')
      await world['second tab'].run(remove)
      expect(await a.run(() => raw.exists())).toBe(false)
      for (const context of [a, b]) await eventually(() => context.cache.getSync('key')).toBeUndefined()
      expect(await b.cache.set('new', 1)).toBe(true)
      expect(await a.cache.keys()).toEqual(['new'])
    })

    test('an upgraded database is left intact while the cache runs in memory', async () => {
      const [a, b] = await begin()
      await a.cache.set('key', 'old')
      await b.run(async () => (await raw.open(2)).close())
      const before = await b.stored()
      expect(await a.cache.set('key', 'new')).toBe(false)
      expect(await a.cache.get('key')).toBe('new')
      expect(await a.status()).toMatchObject({ state: 'memory', reason: 'newer-format' })
      await expect(a.cache.clear()).rejects.toMatchObject({ code: 'newer-format' })
      expect(await b.stored()).toBe(before)
    })

    test('a transaction held open costs one deadline, and what changed meanwhile does not revert', async () => {
      const [a, b] = await begin({ storageTimeout: 1000 })
      await a.cache.setMany([
        ['written', 'old'],
        ['deleted', 'old'],
        ['untouched', 'old'],
      ])
      const holder = world['second tab']
      await holder.run(async () => void (globalThis.release = await raw.hold()))
      try {
        expect(await b.run(() => cache.load('loaded', () => 'value'))).toBe('value')
        expect(await a.cache.set('written', 'new')).toBe(false)
        await expect(a.cache.delete('deleted')).rejects.toMatchObject({ code: 'storage-timeout' })
        expect(await a.status()).toMatchObject({ state: 'memory', reason: 'storage-timeout' })
      } finally {
        await holder.run(() => release())
      }
      for (const context of [a, b]) await eventually(() => context.status()).toEqual({ state: 'persistent' })
      expect(await states(a)).toEqual(['persistent', 'memory', 'persistent'])
      await a.cache.flush()
      for (const context of [a, b]) {
        expect(await context.cache.get('written')).toBeOneOf(['new', undefined])
        expect(await context.cache.getMany(['deleted', 'untouched'])).toEqual([undefined, 'old'])
      }
    })

    test('a connection closed from under the cache is reopened once, for all that is waiting', async () => {
      const [, b] = await begin()
      await b.cache.set('stored', 1)
      const outcome = await world.tab.run(async () => {
        const handles = []
        const open = indexedDB.open.bind(indexedDB)
        replace(indexedDB, 'open', (...args) => {
          const request = open(...args)
          request.addEventListener('success', () => handles.push(request.result))
          return request
        })
        await start().sync()
        // In the same task, the calls below could still share the transaction of `sync`.
        await new Promise(resolve => setTimeout(resolve))
        handles[0].close()
        const results = await Promise.all([cache.get('stored'), cache.set('a', 2), cache.set('b', 3)])
        return { results, opens: handles.length }
      })
      expect(outcome).toEqual({ results: [1, true, true], opens: 2 })
      expect(await states(world.tab)).toEqual(['persistent'])
    })
  })

  describe('contexts that come and go', () => {
    test('acknowledged writes survive a reload, and unacknowledged ones are whole or absent', async () => {
      const [tab] = await lab.tabs(1)
      await tab.cache.set('acknowledged', 1)
      await lab.reload(tab, () => cache.setMany(range(200, i => [i, 'x'.repeat(1000)])))
      expect(await tab.run(() => performance.getEntriesByType('navigation')[0].type)).toBe('reload')
      expect(await tab.run(() => start().get('acknowledged'))).toBe(1)
      expect((await tab.cache.keys()).length).toBeOneOf([1, 201])
      await lab.closeTab(tab)
    })

    test('when the tab that is loading closes, a waiter goes on at once', async () => {
      const [, b] = await begin({ lockTimeout: Number.MAX_SAFE_INTEGER })
      const [tab] = await lab.tabs(1)
      await tab.beginLoad('key')
      const waiting = b.run(() => cache.load('key', () => 'from the waiter'))
      await lockWaiters(b, 1)
      await lab.closeTab(tab)
      expect(await waiting).toBe('from the waiter')
    })

    test('a page with an idle cache is restored by the back button, to no outdated memory hit', async () => {
      const [, other] = await begin()
      const [tab] = await lab.tabs(1)
      await tab.run(async () => {
        await cache.load('key', () => 'old')
        await cache.update('count', () => 1)
        await cache.flush()
        await until(async () => !(await navigator.locks.query()).held.length)
        addEventListener('pageshow', ({ persisted }) => {
          globalThis.restored = Promise.all([persisted, cache.getSync('key'), cache.get('key')])
        })
      })
      const goBack = await lab.navigateAway(tab)
      expect(await other.cache.set('key', 'new')).toBe(true)
      await goBack()
      expect(await tab.run(() => globalThis.restored)).toEqual([true, undefined, 'new'])

      await other.cache.set('key', 'newest')
      await eventually(() => tab.cache.get('key')).toBe('newest')
      expect(await tab.cache.set('after', 1)).toBe(true)
      await lab.closeTab(tab)
    })

    test('close at any point settles every call and leaves no lock or connection', async () => {
      const { tab } = world
      for (const tasks of range(12)) {
        const outcomes = await tab.run(async tasks => {
          start()
          const calls = Promise.allSettled([
            cache.set(tasks, 1),
            cache.get('absent'),
            cache.load('stuck', () => new Promise(() => {})),
            cache.update('count', (old = 0) => old + 1),
            cache.keys(),
          ])
          for (let i = 0; i < tasks; i++) await new Promise(resolve => setTimeout(resolve))
          await cache.close()
          return calls
        }, tasks)
        expect(outcomes[0].value).toBe(true)
        for (const { reason } of outcomes) expect(reason?.code ?? 'closed').toBe('closed')
      }
      await eventually(() => tab.run(() => navigator.locks.query())).toEqual({ held: [], pending: [] })
      expect(await tab.run(() => start().getMany(range(12)))).toEqual(Array(12).fill(1))
    })
  })
}
