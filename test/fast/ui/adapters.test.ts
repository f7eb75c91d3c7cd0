import { createElement } from 'react'
import { renderToString } from 'react-dom/server'
import { createCache } from 'tabcache'
import { mountInspector } from 'tabcache/inspector'
import { useCached, useCachedValue } from 'tabcache/react'
import { createStorage } from 'tabcache/storage'
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest'

let cache, time
beforeEach(() => {
  time = 1000
  cache = createCache({ name: 'test', disk: false, now: () => time })
})
afterEach(() => cache.close())

describe('createStorage', () => {
  test('its calls work apart from their object', async () => {
    const { getItem, setItem, removeItem, entries, keys, key, length, iterate, clear } = createStorage(cache)
    await Promise.all([setItem('b', 2), setItem('a', 1), setItem('c', 3), removeItem('c')])
    expect([await getItem('a'), await getItem('c'), await key(1), await length()]).toEqual([1, null, 'b', 2])
    expect(await entries()).toEqual([
      ['a', 1],
      ['b', 2],
    ])
    expect(await iterate(value => value)).toBe(1)
    await clear()
    expect(await keys()).toEqual([])
  })

  test('storages with different prefixes leave each other alone', async () => {
    const [a, b] = [createStorage(cache, { prefix: 'a:' }), createStorage(cache, { prefix: 'b:' })]
    await Promise.all([a.setItem('key', 1), b.setItem('key', 2), cache.set(5, 3)])
    expect(await a.entries()).toEqual([['key', 1]])
    await a.clear()
    expect(await cache.keys()).toEqual(['b:key', 5])
  })

  test('a stale item is missing from every call', async () => {
    const storage = createStorage(cache, { ttl: 10 })
    await storage.setItem('a', 1)
    time += 11
    expect([await storage.getItem('a'), await storage.keys(), await storage.entries()]).toEqual([
      null,
      [],
      [],
    ])
  })

  test('entries() reads past one batch and changes no recency', async () => {
    const items = Array.from({ length: 600 }, (_, i) => [String(9000 - i), i])
    await cache.setMany(items)
    expect(await createStorage(cache).entries()).toEqual(items.toReversed())
    expect(await cache.keys()).toEqual(items.map(([key]) => key))
  })

  test('a bad key goes to onError and stores nothing', async () => {
    const onError = vi.fn()
    const storage = createStorage(cache, { onError })
    await storage.setItem(undefined, 1)
    expect(await storage.getItem({})).toBeNull()
    await storage.removeItem(null)
    expect(onError.mock.calls.map(([error]) => error.message)).toEqual(
      ['undefined', '[object Object]', 'null'].map(key => `key must be a string, not ${key}`),
    )
    expect(await cache.keys()).toEqual([])
  })

  test('clear rejects on failure, and the item calls do if onError throws', async () => {
    const onError = error => {
      throw error
    }
    await cache.close()
    await expect(createStorage(cache).clear()).rejects.toMatchObject({ code: 'closed' })
    await expect(createStorage(cache, { onError }).setItem('a', 1)).rejects.toMatchObject({ code: 'closed' })
  })

  test.each([{ prefix: 1 }, { pinned: 'yes' }, { ttl: -1 }, { onError: true }])('refuses %o', options => {
    expect(() => createStorage(cache, options)).toThrow(`${Object.keys(options)[0]} must be`)
  })
})

const render = useHook => renderToString(createElement(() => String(useHook())))

test('useCachedValue shows no value on a server', async () => {
  await cache.set('a', "another user's")
  expect(render(() => useCachedValue(cache, 'a'))).toBe('undefined')
})

test('the hooks refuse a bad key, and options in place of the loader', () => {
  expect(() => render(() => useCached(cache, ['user', 1]))).toThrow(/key/)
  expect(() => render(() => useCachedValue(cache, NaN))).toThrow(/key/)
  expect(() => render(() => useCached(cache, 'a', { ttl: 5 }))).toThrow('loader must be')
})

test.each([createStorage, mountInspector, useCached, useCachedValue])(
  '$name refuses what is not a cache',
  use => {
    expect(() => use(undefined)).toThrow('cache must be a cache from createCache, not undefined')
    expect(() => use(new Map())).toThrow(TypeError)
  },
)

test('mountInspector says that it needs a page', () => {
  expect(() => mountInspector(cache)).toThrow('needs a page')
})
