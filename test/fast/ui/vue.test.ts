// `useCached` for Vue, in an effect scope and on a server. Components are in test/browser/ui/frameworks.test.ts.
import { cacheKey } from 'tabcache'
import { useCached } from 'tabcache/vue'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { createSSRApp, effectScope, h, isProxy, nextTick, reactive, ref, watchEffect } from 'vue'
import { renderToString } from 'vue/server-renderer'
import { gate, tab, until } from '../../support/tabs.js'

function use(...args) {
  const scope = effectScope()
  onTestFinished(() => scope.stop())
  return reactive({ ...scope.run(() => useCached(...args)), stop: () => scope.stop() })
}
const shows = (view, value) => until(() => expect([view.value, view.loading]).toEqual([value, false]))

test('a memory hit is there at once, with no proxy around it, and follows another tab', async () => {
  const [cache, user] = [tab(), { name: 'Ada', roles: [] }]
  await cache.set('k', user)
  const view = use(cache, 'k', vi.fn())
  expect(view.value).toBe(user)
  expect(view.loading).toBe(false)
  await tab().set('k', { name: 'Bo' })
  await shows(view, { name: 'Bo' })
  expect(isProxy(view.value)).toBe(false)
})

test.each([
  ['a ref', id => id],
  ['a getter', id => () => id.value],
])("%s as key never shows the old key's value, and null waits", async (_, toKey) => {
  const [id, loader] = [ref(null), vi.fn(key => `user ${key}`)]
  const view = use(tab(), toKey(id), loader)
  expect(view.loading).toBe(false)
  id.value = 'a'
  await shows(view, 'user a')
  id.value = 'passed over'
  id.value = 'b'
  await nextTick()
  expect([view.value, view.loading]).toEqual([undefined, true])
  await shows(view, 'user b')
  id.value = undefined
  await shows(view, undefined)
  expect(loader.mock.calls.map(([key]) => key)).toEqual(['a', 'b'])
})

describe('an array as key', () => {
  test('follows its refs and reactive parts, and reaches the loader as plain data that stays put', async () => {
    const [cache, page] = [tab(), ref(1)]
    const filter = reactive({ tags: ['a'], ids: new Set([1]), names: new Map([[1, { first: 'x' }]]) })
    const loader = vi.fn(key => key)
    const view = use(cache, ['todos', { page }, filter], loader)
    const plain = (page, tags, ids, first) => [
      'todos',
      { page },
      { tags, ids: new Set(ids), names: new Map([[1, { first }]]) },
    ]
    await shows(view, plain(1, ['a'], [1], 'x'))
    page.value++
    await shows(view, plain(2, ['a'], [1], 'x'))
    filter.tags.push('b')
    await shows(view, plain(2, ['a', 'b'], [1], 'x'))
    filter.ids.add(2)
    await shows(view, plain(2, ['a', 'b'], [1, 2], 'x'))
    filter.names.get(1).first = 'y'
    await shows(view, plain(2, ['a', 'b'], [1, 2], 'y'))
    const first = plain(1, ['a'], [1], 'x')
    expect(structuredClone(loader.mock.calls[0][0])).toEqual(first)
    expect(await tab().get(cacheKey(first))).toEqual(first)
  })

  test('is given as it is if nothing in it is reactive, and an equal one loads nothing', async () => {
    const [turn, key, loader] = [ref(0), ['todos', { since: new Date(5) }], vi.fn(() => 'loaded')]
    const view = use(tab({ ttl: 0 }), () => (turn.value ? structuredClone(key) : key), loader)
    await shows(view, 'loaded')
    turn.value++
    await nextTick()
    expect(view.loading).toBe(false)
    expect(loader.mock.calls[0][0]).toBe(key)
  })
})

test('reactive options count from the next load on', async () => {
  const [cache, tags] = [tab(), ref(['a'])]
  const view = use(
    cache,
    'k',
    () => 'loaded',
    () => ({ tags: tags.value }),
  )
  await shows(view, 'loaded')
  tags.value.push('b')
  await nextTick()
  expect(view.loading).toBe(false)
  await view.refresh()
  expect((await tab().peekEntry('k')).tags).toEqual(['a', 'b'])
})

test('refresh loads the key as it is now, and a failure shows in error', async () => {
  const [id, cause] = [ref('a'), new Error('down')]
  const view = use(tab(), id, key => (key === 'a' ? 'Ada' : Promise.reject(cause)))
  await shows(view, 'Ada')
  id.value = 'b'
  await view.refresh()
  expect(view.error).toMatchObject({ key: 'b', cause })
})

test('an effect on the value sleeps through an equal reload, and wakes for an edit in place', async () => {
  class Counter {
    count = 0
  }
  const [cache, seen] = [tab({ disk: false }), []]
  const view = use(cache, 'k', () => ({ count: 5 }))
  await shows(view, { count: 5 })
  onTestFinished(watchEffect(() => seen.push(view.value.count), { flush: 'sync' }))
  await view.refresh()
  expect(seen).toEqual([5])
  await cache.set('k', new Counter())
  await until(() => expect(seen).toEqual([5, 0]))
  await cache.update('k', counter => Object.assign(counter, { count: 1 }))
  await until(() => expect(seen).toEqual([5, 0, 1]))
})

test('the end of its scope aborts the load, and nothing starts another', async () => {
  const [cache, source, id] = [tab(), gate(), ref('a')]
  const view = use(cache, id, source.loader)
  await source.started
  view.stop()
  await until(() => expect(source.context.signal.aborted).toBe(true))
  id.value = 'b'
  await view.refresh()
  await cache.set('a', 'unheard')
  expect([source.calls, view.value]).toEqual([1, undefined])
})

test("a server render shows nothing of the server's cache, and loads nothing", async () => {
  const [cache, loader] = [tab(), vi.fn()]
  await cache.set('a', "another user's")
  const setup = () => {
    const views = ['a', 'b', null].map(key => reactive(useCached(cache, key, loader)))
    return () => h('p', views.map(view => `${view.value}|${view.loading}`).join())
  }
  expect(await renderToString(createSSRApp({ setup }))).toBe(
    '<p>undefined|true,undefined|true,undefined|false</p>',
  )
  await cache.sync()
  expect(loader).not.toHaveBeenCalled()
})

test('it refuses a bad cache, key, loader or option', () => {
  const [cache, cycle] = [tab(), reactive({})]
  cycle.self = cycle
  expect(() => use(undefined, 'k')).toThrow('cache must be a cache from createCache')
  expect(() => use(cache, ref({ id: 1 }), vi.fn())).toThrow(/key/)
  expect(() => use(cache, [cycle], vi.fn())).toThrow('circular')
  expect(() => use(cache, [reactive(new (class Filter {})())], vi.fn())).toThrow('Filter')
  expect(() => use(cache, 'k', { ttl: 5 })).toThrow('loader must be')
  expect(() => use(cache, 'k', vi.fn(), ref({ ttl: -1 }))).toThrow('ttl must be')
})
