import { createStorage } from 'tabcache/storage'
import { describe, expect, test, vi } from 'vitest'
import { breakOpen, failReads } from '../../support/faults.js'
import { answer, scene, tab, until } from '../../support/tabs.js'

/** A storage whose disk holds a cart, but does not open. */
async function cutOff(options, how = 'fail') {
  await tab().set('cart', 'tea', { pinned: true })
  const fault = breakOpen(how)
  const cache = tab(how === 'hang' ? { storageTimeout: 300 } : {})
  const onError = vi.fn()
  return { cache, fault, onError, storage: createStorage(cache, { pinned: true, onError, ...options }) }
}

test.each([
  ['getItem', ['cart'], 'tea'],
  ['keys', [], ['cart']],
  ['entries', [], [['cart', 'tea']]],
  ['length', [], 1],
  ['key', [0], 'cart'],
  ['iterate', [value => value], 'tea'],
])(
  "a pinned storage's %s reports once, and answers when the disk is back",
  async (method, args, expected) => {
    const { storage, fault, onError } = await cutOff()
    const result = storage[method](...args)
    await until(() => expect(onError).toHaveBeenCalled())
    fault.stop()
    expect(await result).toEqual(expected)
    expect(onError.mock.calls).toMatchObject([[{ code: 'storage' }]])
  },
)

test('it waits for an open that hangs, and then says that a missing item is missing', async () => {
  const { storage, fault, onError } = await cutOff({}, 'hang')
  const items = Promise.all([storage.getItem('cart'), storage.getItem('other')])
  await until(() => expect(onError).toHaveBeenCalledTimes(2))
  fault.stop()
  fault.answerLate()
  expect(await items).toEqual(['tea', null])
})

test.each([
  ['getItem', storage => storage.getItem('cart'), 'tea'],
  ['entries', storage => storage.entries(), [['cart', 'tea']]],
])('%s outlasts reads that fail in an open database', async (_, read, expected) => {
  await tab().set('cart', 'tea', { pinned: true })
  const cache = tab()
  await cache.sync()
  const fault = failReads('pages', 'get', 'UnknownError')
  expect(await read(createStorage(cache, { pinned: true, onError: fault.stop }))).toEqual(expected)
  expect(fault.fired).toBeGreaterThan(0)
})

test('an unpinned storage reads null at once', async () => {
  const { storage } = await cutOff({ pinned: false })
  expect([await storage.getItem('cart'), await storage.keys()]).toEqual([null, []])
})

test('an onError that throws ends the wait, and is called once', async () => {
  const onError = vi.fn(error => {
    throw new Error(`gave up on ${error.code}`)
  })
  const { storage } = await cutOff({ onError })
  await expect(storage.getItem('cart')).rejects.toThrow('gave up on storage')
  await expect(storage.keys()).rejects.toThrow('gave up on storage')
  expect(onError).toHaveBeenCalledTimes(2)
})

test('closing the cache ends the wait', async () => {
  const { storage, cache, onError } = await cutOff()
  const results = Promise.all([storage.getItem('cart'), storage.keys().catch(error => error.code)])
  await until(() => expect(onError).toHaveBeenCalledTimes(2))
  await cache.close()
  expect(await results).toEqual([null, 'closed'])
})

test.each([
  ['disk is false', () => tab({ disk: false }), []],
  [
    'there is no IndexedDB',
    () => {
      vi.stubGlobal('indexedDB', undefined)
      return tab()
    },
    [],
  ],
  [
    'a later release owns the database',
    async () => {
      const database = await answer(indexedDB.open(`tabcache:${scene.name}`, 99))
      database.close()
      return tab()
    },
    ['newer-format'],
  ],
])('a pinned storage answers at once where %s', async (_, open, expectedErrors) => {
  const errors = []
  const storage = createStorage(await open(), { pinned: true, onError: error => errors.push(error.code) })
  expect([await storage.getItem('cart'), await storage.keys(), errors]).toEqual([null, [], expectedErrors])
})

describe('an item whose deserialize runs past storageTimeout is not taken for absent', () => {
  /** Only its first `deserialize` hangs, as one does that waits for a key to decrypt with. */
  async function slowAtFirst() {
    await tab().set('cart', ['tea'], { pinned: true })
    const deserialize = vi.fn(value => value).mockReturnValueOnce(new Promise(() => {}))
    return tab({ storageTimeout: 300, serialize: value => value, deserialize })
  }

  test('by a pinned storage', async () => {
    const onError = vi.fn()
    const storage = createStorage(await slowAtFirst(), { pinned: true, onError })
    expect(await storage.getItem('cart')).toEqual(['tea'])
    expect(onError).toHaveBeenCalled()
  })

  test('by update', async () => {
    const cache = await slowAtFirst()
    await cache.update('cart', (cart = []) => [...cart, 'milk']).catch(() => {})
    expect(await tab().get('cart')).toContain('tea')
  })
})
