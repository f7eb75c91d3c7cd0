// `useCached`, and changes that come at awkward moments.
import { describe, expect, test, vi } from 'vitest'
import { breakOpen } from '../../support/faults.js'
import { mount, shows } from '../../support/hook.js'
import { deafTab, gate, range, scene, tab, until } from '../../support/tabs.js'

/** A loader that gives these values in turn. */
const giving = (...values) => vi.fn(() => values.shift())

describe('useCached shows nothing after a delete', () => {
  test('made during its first load', async () => {
    const [cache, source] = [tab(), gate()]
    const view = mount(cache, 'k', source.loader)
    await source.started
    await cache.delete('k')
    source.resolve('deleted')
    await until(() => expect(view.loading).toBe(false))
    expect(view.value).toBeUndefined()
  })

  test('of a value that was evicted', async () => {
    const cache = tab({ disk: { maxEntries: 1 } })
    const view = mount(cache, 'k', giving('deleted'))
    await shows(view, 'deleted')
    await cache.set('other', 1)
    await cache.flush()
    await cache.delete('k')
    await shows(view, undefined)
  })
})

test('useCached shows nothing after a delete by prefix in another tab, during its first load', async () => {
  const [cache, source] = [tab(), gate()]
  const view = mount(cache, 'ann:1', source.loader)
  await source.started
  await tab().deleteByPrefix('ann:')
  source.resolve('deleted')
  await until(() => expect(view.loading).toBe(false))
  expect(view.value).toBeUndefined()
})

test("while its disk is down, useCached loads again at another tab's expire", async () => {
  const other = tab()
  await other.set('other', 1)
  const fault = breakOpen('fail')
  const view = mount(tab(), 'k', giving('old', 'new'))
  await shows(view, 'old')
  expect(fault.fired).toBeGreaterThan(0)
  await other.expire('k')
  await shows(view, 'new')
})

describe('useCached loads again after an expire', () => {
  test('by its tag in another tab, during its first load', async () => {
    const [cache, source] = [tab(), gate()]
    const view = mount(cache, 'k', vi.fn(() => 'new').mockImplementationOnce(source.loader), {
      tags: ['tag'],
    })
    await source.started
    await tab().expireByTag('tag')
    source.resolve('old')
    await shows(view, 'new')
  })

  test("by its loader's tag", async () => {
    const cache = tab()
    const values = ['old', 'new']
    const view = mount(cache, 'k', (_key, { setTags }) => (setTags(['tag']), values.shift()))
    await shows(view, 'old')
    await cache.expireByTag('tag')
    await shows(view, 'new')
  })

  test("by its loader's tag, made during the load that answers another", async () => {
    const [cache, source] = [tab(), gate()]
    const values = vi
      .fn(() => 'newest')
      .mockReturnValueOnce('old')
      .mockImplementationOnce(source.loader)
    const view = mount(cache, 'k', (key, context) => (context.setTags(['tag']), values(key, context)))
    await shows(view, 'old')
    await cache.expireByTag('tag')
    await source.started
    await cache.expireByTag('tag')
    await cache.flush()
    source.resolve('outdated')
    await until(() => expect(view.loading).toBe(false))
    expect(view.value).toBe('newest')
  })

  test('in another tab, whose commit also evicts the entry', async () => {
    const [cache, other] = [tab({ disk: { maxEntries: 1 } }), tab()]
    const view = mount(cache, 'k', giving('old', 'new'))
    await shows(view, 'old')
    await Promise.all([other.expire('k'), other.set('other', 1)])
    await shows(view, 'new')
  })

  test('and drops a memory-only value whose refresh finds no such resource', async () => {
    const cache = tab({ staleWhileRevalidate: Infinity })
    const source = gate()
    const view = mount(cache, 'k', vi.fn(source.loader).mockReturnValueOnce('old'), { persist: false })
    await shows(view, 'old')
    await cache.expire('k')
    await source.started
    await cache.flush()
    source.resolve(undefined)
    await until(async () => expect(await cache.peekEntry('k')).toBeUndefined())
    await shows(view, undefined)
  })

  test('with no disk, and keeps the value meanwhile', async () => {
    const source = gate()
    const view = mount(tab({ disk: false }), 'k', vi.fn(source.loader).mockReturnValueOnce('old'))
    await shows(view, 'old')
    await tab({ disk: false }).expire('k')
    await until(() => expect([source.calls, view.loading]).toEqual([1, true]))
    expect(view.value).toBe('old')
    source.resolve('new')
    await shows(view, 'new')
  })

  test('made during its first load', async () => {
    const [cache, source] = [tab(), gate()]
    const view = mount(cache, 'k', vi.fn(() => 'new').mockImplementationOnce(source.loader))
    await source.started
    await cache.expire('k')
    source.resolve('old')
    await shows(view, 'new')
  })

  test('of a value that was evicted', async () => {
    const cache = tab({ disk: { maxEntries: 1 } })
    const view = mount(cache, 'k', giving('old', 'new'))
    await shows(view, 'old')
    await cache.set('other', 1)
    await cache.expire('k')
    await shows(view, 'new')
  })

  test('of "no such resource"', async () => {
    const cache = tab({ missingTtl: 60_000 })
    const view = mount(cache, 'k', giving(undefined, 'created'))
    await shows(view, undefined)
    await cache.expire('k')
    await shows(view, 'created')
  })

  test('in another tab, of a memory-only value', async () => {
    const view = mount(tab(), 'k', giving('old', 'new'), { persist: false })
    await shows(view, 'old')
    await tab().expire('k')
    await shows(view, 'new')
  })

  test('in another tab, with no disk', async () => {
    const view = mount(tab({ disk: false }), 'k', giving('old', 'new'))
    await shows(view, 'old')
    await tab({ disk: false }).expire('k')
    await shows(view, 'new')
  })
})

describe('useCached does not fill the cache again after an expire', () => {
  /** Joins the hook's load, if it has begun one. */
  const reloaded = cache => cache.load('k', (_key, { skipStore }) => skipStore())

  test('and a clear in the same tick', async () => {
    const cache = tab()
    await shows(mount(cache, 'k', giving('old', 'again')), 'old')
    await Promise.all([cache.expire('k'), cache.clear()])
    expect(await reloaded(cache)).toBeUndefined()
  })

  test('of a value that only the disk holds, and a clear straight after it', async () => {
    const cache = tab({ memory: { maxBytes: 1 } })
    await shows(mount(cache, 'k', giving('old', 'again', 'again')), 'old')
    await cache.expire('k')
    await cache.clear()
    expect(await reloaded(cache)).toBeUndefined()
  })

  test.each([
    ['clear', undefined],
    ['delete', 'k'],
  ])('in another tab, and a %s made before it hears of that', async (method, argument) => {
    const [cache, other] = [tab(), deafTab()]
    await shows(mount(cache, 'k', giving('old', 'again')), 'old')
    await other.expire('k')
    await cache[method](argument)
    expect(await reloaded(cache)).toBeUndefined()
  })

  test('and a clear in another tab, under staleWhileRevalidate', async () => {
    const refilled = []
    for (const turns of range(8)) {
      const name = `${scene.name}-${turns}`
      const [cache, other] = [tab({ name, staleWhileRevalidate: Infinity }), deafTab({ name })]
      await shows(
        mount(cache, 'k', () => 'loaded'),
        'loaded',
      )
      await other.expire('k')
      const heard = cache.sync()
      for (let left = turns; left--;) await new Promise(setImmediate)
      await Promise.all([heard, other.clear()])
      await cache.sync()
      if (await reloaded(cache)) refilled.push(turns)
    }
    expect(refilled).toEqual([])
  })

  test("and a delete by its loader's tag in the same tick", async () => {
    const cache = tab()
    const values = giving('old', 'again')
    await shows(
      mount(cache, 'k', (_key, { setTags }) => (setTags(['tag']), values())),
      'old',
    )
    await Promise.all([cache.expire('k'), cache.deleteByTag('tag')])
    expect(await reloaded(cache)).toBeUndefined()
  })

  test('and a delete that it learns of together', async () => {
    const [cache, other] = [tab(), deafTab()]
    await shows(mount(cache, 'k', giving('old', 'again')), 'old')
    await other.expire('k')
    await other.delete('k')
    await cache.sync()
    expect(await reloaded(cache)).toBeUndefined()
  })
})

describe('useCached ends on a set', () => {
  test('made just as its load resolves', async () => {
    const cache = tab({ disk: false })
    const views = []
    for (const ticks of range(60)) {
      views.push(mount(cache, ticks, giving('loaded')))
      for (let left = ticks; left--;) await Promise.resolve()
      await cache.set(ticks, 'edited')
    }
    await until(() => expect(views.map(view => view.value)).toEqual(views.map(() => 'edited')))
  })

  test('made while it deserializes the write that overtook its load', async () => {
    const [source, pause] = [gate(), gate()]
    const cache = tab({ serialize: value => value, deserialize: value => pause.loader().then(() => value) })
    const view = mount(cache, 'k', source.loader)
    await source.started
    await tab().set('k', 'theirs')
    await pause.started
    source.resolve('loaded')
    // The second is the hook's own read, if it makes one.
    await until(() => expect(pause.calls > 1 || !view.loading).toBe(true))
    await cache.set('k', 'mine')
    pause.resolve()
    await until(() => expect(view.loading).toBe(false))
    await shows(view, 'mine')
  })
})

describe('useCached with a value that was never stored', () => {
  const unstored = (...values) =>
    vi.fn((_key, { setTags, skipStore }) => {
      setTags(['user'])
      skipStore()
      return values.shift()
    })

  test("drops it at another tab's delete, even with a memory-only set in the same commit", async () => {
    const [cache, other] = [tab(), tab()]
    const view = mount(cache, 'k', unstored('mine'))
    await shows(view, 'mine')
    await Promise.all([other.delete('k'), other.set('k', 'theirs', { persist: false })])
    await shows(view, undefined)
  })

  describe.each([
    ['this tab', cache => cache],
    ['another tab', () => tab()],
  ])("follows its loader's tag from %s", (_, actor) => {
    test('when it is deleted', async () => {
      const cache = tab({ loader: unstored('mine') })
      const view = mount(cache, 'k')
      await shows(view, 'mine')
      await actor(cache).deleteByTag('user')
      await shows(view, undefined)
    })

    test('when it is expired', async () => {
      const cache = tab()
      const view = mount(cache, 'k', unstored('first', 'second'))
      await shows(view, 'first')
      await actor(cache).expireByTag('user')
      await shows(view, 'second')
    })
  })

  test('forgets that tag once the key is set', async () => {
    const cache = tab({ disk: { maxEntries: 1 } })
    const view = mount(cache, 'k', unstored('mine'))
    await shows(view, 'mine')
    await cache.set('k', 'untagged')
    await cache.set('evicts k', 1)
    await cache.deleteByTag('user')
    // React draws in order, so a later component's value shows that this one is up to date.
    await shows(
      mount(cache, 'later', (_key, { skipStore }) => (skipStore(), 1)),
      1,
    )
    expect(view.value).toBe('untagged')
  })
})
