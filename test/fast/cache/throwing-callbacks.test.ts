// The app's own code, and the app's own values, throwing at moments that the cache does not choose.
import { createCache } from 'tabcache'
import { describe, expect, test } from 'vitest'
import { scene, tab } from '../../support/tabs.js'

const outcomes = async promises =>
  (await Promise.allSettled(promises)).map(each => (each.status === 'fulfilled' ? each.value : 'rejected'))

describe('a value that turns bad between set and its commit', () => {
  test('a revoked proxy, such as an Immer draft, fails alone and the cache goes on', async () => {
    // Not a `tab`, since closing a cache that has hung would hang the next tests too.
    const cache = createCache({ name: scene.name })
    const { proxy, revoke } = Proxy.revocable({ done: false }, {})
    const writes = [cache.set('draft', { todo: proxy }), cache.set('plain', 1)]
    revoke()
    await expect(writes[0]).rejects.toMatchObject({ code: 'invalid-value', key: 'draft' })
    expect([await writes[1], await cache.set('later', 2)]).toEqual([true, true])
    await cache.close()
  })

  test('a getter that starts to throw fails alone', async () => {
    const cache = tab()
    let alive = true
    const node = {
      get title() {
        if (!alive) throw new Error('This node has been destroyed')
        return 'title'
      },
    }
    const writes = [cache.set('before', 1), cache.set('node', node), cache.set('after', 2)]
    alive = false
    expect(await outcomes(writes)).toEqual([true, 'rejected', true])
  })
})

test('an object whose prototype has enumerable methods is stored, as structured clone allows', async () => {
  function Point(x) {
    this.x = x
  }
  Point.prototype.norm = function () {
    return Math.abs(this.x)
  }
  expect(structuredClone(new Point(1))).toEqual({ x: 1 })
  expect(await tab().set('point', new Point(1))).toBe(true)
  expect(await tab().get('point')).toEqual({ x: 1 })
})

describe('a memory policy that throws', () => {
  const tabRefusing = bad => {
    const keys = new Set()
    const add = key => {
      if (key === bad) throw new Error('a bug in the policy')
      keys.add(key)
    }
    const cache = tab({
      memory: { policy: () => ({ add, remove: key => keys.delete(key), victims: () => keys }) },
    })
    cache.on('error', () => {})
    return cache
  }

  test('lets a disk read settle', async () => {
    await tab().set('bad', 1)
    const [outcome] = await outcomes([tabRefusing('bad').get('bad')])
    expect([1, 'rejected']).toContain(outcome)
  })

  test('lets the other writes of its commit settle', async () => {
    const cache = tabRefusing('bad')
    const writes = ['bad', 'good'].map(key => cache.transaction(tx => (tx.set(key, 1), 'done')))
    expect((await outcomes(writes))[1]).toBe('done')
  })

  test("leaves no write behind that hides other tabs' for ever", async () => {
    const cache = tabRefusing('bad')
    await outcomes([cache.set('bad', 'mine')])
    await tab().set('bad', 'theirs')
    await cache.sync()
    expect(await cache.peek('bad')).toBe('theirs')
  })
})

test("an isFresh that throws for one key of loadMany does not strand the others' loads", async () => {
  const cache = tab({ lockTimeout: Infinity })
  await cache.set('held', null)
  const work = []
  const options = { isFresh: entry => entry.value.fresh, waitUntil: promise => work.push(promise) }
  await expect(cache.loadMany(['held', 'absent'], keys => keys, options)).rejects.toThrow(TypeError)
  await Promise.all(work)
  expect(await cache.load('absent', key => key)).toBe('absent')
})

test('a clock that gives NaN for one write does not cost the stored entries', async () => {
  let offset = 0
  const cache = tab({ now: () => scene.time + offset })
  await cache.set('draft', 'unsent', { pinned: true })
  offset = NaN
  await outcomes([cache.set('k', 1)])
  offset = 0
  expect(await tab().get('draft')).toBe('unsent')
})
