import { describe, expect, test } from 'vitest'
import { eventually } from '../../support/browser-lab/index.js'
import { lockWaiters } from './loading.js'

const each = (contexts, fn, ...args) => Promise.all(contexts.map(context => context.run(fn, ...args)))

export function crowd(world) {
  describe('many contexts at once', () => {
    test('four tabs and two workers that load one key from a cold start fetch it once', async () => {
      const requests = []
      world.lab.server.routes['/slow'] = (_, response) => requests.push(response)
      const results = each(world.all, () =>
        start().load('key', () => fetch('/slow').then(reply => reply.text())),
      )
      await lockWaiters(world.tab, 5)
      await eventually(() => requests.length).toBe(1)
      requests[0].end('fetched')
      expect(await results).toEqual(Array(6).fill('fetched'))
      expect(requests).toHaveLength(1)
    })

    test('one call of a memoized function serves them all', async () => {
      const requests = []
      world.lab.server.routes['/memoized'] = (_, response) => requests.push(response)
      const results = each(world.all, () => {
        const search = query => fetch(`/memoized?${query.text}`).then(reply => reply.text())
        return globalThis.tabcache.memoize(search, { cache: start(), name: 'search' })({ text: 'a' })
      })
      await lockWaiters(world.tab, 5)
      await eventually(() => requests.length).toBe(1)
      requests[0].end('found')
      expect([await results, requests.length]).toEqual([Array(6).fill('found'), 1])
    })

    test('a memory hit reaches the shared order with no flush', async () => {
      const [a, b] = world.all
      await Promise.all([a.start(), b.start()])
      await a.cache.setMany([
        ['hit', 1],
        ['other', 2],
      ])
      await a.cache.getSync('hit')
      await eventually(() => b.cache.keys()).toEqual(['other', 'hit'])
    })

    describe.each([
      ['with locks', []],
      ['without locks', ['locks']],
      ['without locks or messages', ['locks', 'channel']],
    ])('%s', (_, missing) => {
      const begin = contexts => each(contexts, missing => (remove(...missing), start().sync()), missing)

      test('three tabs that make 40 increments each end at 120', async () => {
        const tabs = world.all.slice(0, 3)
        await begin(tabs)
        const returned = await each(tabs, async () => {
          const returned = []
          for (let i = 0; i < 40; i++) returned.push(await cache.update('count', (old = 0) => old + 1))
          return returned
        })
        expect(new Set(returned.flat()).size).toBe(120)
        expect(await each(tabs, () => cache.sync().then(() => cache.get('count')))).toEqual([120, 120, 120])
      })

      test('transfers whose callbacks await the network keep the total', async () => {
        const contexts = [world.tab, world.worker, world['service worker']]
        await begin(contexts)
        await world.tab.cache.setMany([
          ['from', 100],
          ['to', 0],
        ])
        await each(contexts, async () => {
          for (let i = 0; i < 8; i++) {
            await cache.transaction(async tx => {
              const from = await tx.get('from')
              await (await fetch('/')).text()
              tx.set('to', (await tx.get('to')) + 1)
              tx.set('from', from - 1)
            })
          }
        })
        expect(await world.tab.run(() => start().getMany(['from', 'to']))).toEqual([76, 24])
      })

      test('an update runs again after a plain set in another context', async () => {
        const [a, b] = [world.tab, world.worker]
        await begin([a, b])
        await a.cache.set('count', 1)
        await a.run(() => {
          const [started, resume] = [gate(), gate()]
          const result = cache.update('count', old => (started.open(), resume.then(() => old + 1)))
          globalThis.finishUpdate = () => (resume.open(), result)
          return started
        })
        await b.cache.set('count', 10)
        expect(await a.run(() => finishUpdate())).toBe(11)
      })
    })
  })
}
