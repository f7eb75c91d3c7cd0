import { createStorage } from 'tabcache/storage'
import { describe, expect, test } from 'vitest'
import { abortPuts } from '../../support/faults.js'
import { deafTab, record, scene, tab } from '../../support/tabs.js'

function open(options = { pinned: true }, cache = tab()) {
  return { cache, storage: createStorage(cache, options), writes: record(cache, 'set') }
}
const onDisk = key => tab().get(key)

describe('a write that changes nothing', () => {
  const cycle = { name: 'cycle' }
  cycle.self = cycle

  test.each([
    ['text'],
    [''],
    [0],
    [NaN],
    [null],
    [5n],
    [{ a: [1, { b: undefined }] }],
    [new Date(5)],
    [new Map([[1, new Set([2])]])],
    [cycle],
  ])('makes no event: %o', async value => {
    const { storage, writes } = open()
    await storage.setItem('key', structuredClone(value))
    await storage.setItem('key', structuredClone(value))
    expect(writes).toHaveLength(1)
  })

  test.each([{ clone: true }, { disk: false }])(
    'makes none in a cache with %o, awaited or not',
    async options => {
      const { storage, writes } = open({}, tab(options))
      await Promise.all([1, 2, 3].map(() => storage.setItem('key', { a: 1 })))
      await storage.setItem('key', { a: 1 })
      expect(writes).toHaveLength(1)
    },
  )

  test('makes none for a value that another tab wrote, even one too large for memory', async () => {
    const value = 'x'.repeat(1000)
    await open().storage.setItem('key', value)
    const { storage, writes } = open(undefined, deafTab({ memory: { maxBytes: 100 } }))
    await storage.setItem('key', await storage.getItem('key'))
    expect(writes.filter(({ source }) => source === 'local')).toEqual([])
  })

  test("does not undo another tab's change by saving what was only just read", async () => {
    const { storage } = open(undefined, deafTab())
    await storage.setItem('key', 'first')
    await open().storage.setItem('key', 'second')
    const lagging = await storage.getItem('key')
    await storage.setItem('key', lagging)
    expect([lagging, await onDisk('key')]).toEqual(['first', 'second'])
  })

  test('still renews a lifetime, unless that has hardly begun', async () => {
    const { storage, writes } = open({ ttl: 60_000 })
    for (const pause of [0, 10, 40_000]) {
      scene.time += pause
      await storage.setItem('key', 1)
    }
    scene.time += 40_000
    expect([writes.length, await storage.getItem('key')]).toEqual([2, 1])
  })
})

describe('a write that only looks repeated is stored', () => {
  test.each([
    [1, '1'],
    [0, -0],
    [[1], { 0: 1 }],
    [['a,b'], ['a', 'b']],
    [[undefined], Array(1)],
    [{ a: undefined }, {}],
    [new Date(1), new Date(2)],
    [new Map([[1, 2]]), new Map([[1, 3]])],
    [new Uint8Array([1]), new Uint8Array([2])],
    [/a/, /b/],
    [/a/, /a/i],
    [new Uint8Array([1]), new Int8Array([1])],
  ])('%o, then %o', async (first, second) => {
    const { storage } = open()
    await storage.setItem('key', first)
    await storage.setItem('key', second)
    expect(await onDisk('key')).toStrictEqual(second)
  })

  test.each([
    ['itself', value => value],
    ['as a copy', value => ({ ...value })],
  ])('an object that was edited in place, and is saved %s', async (_, pass) => {
    const { storage } = open()
    await storage.setItem('key', { count: 1 })
    const value = await storage.getItem('key')
    value.count++
    await storage.getItem('key')
    await storage.setItem('key', pass(value))
    expect(await onDisk('key')).toEqual({ count: 2 })
  })

  test.each([
    ['set', cache => cache.set('key', 'theirs')],
    ['delete', cache => cache.delete('key')],
    ['expire', cache => cache.expire('key')],
    ['clear', cache => cache.clear()],
  ])("after a %s, this tab's or one that it has not heard of", async (_, change) => {
    const { storage, cache } = open(undefined, deafTab())
    await storage.setItem('key', 'ours')
    await change(tab())
    await storage.setItem('key', 'ours')
    expect(await onDisk('key')).toBe('ours')

    const value = await storage.getItem('key')
    await Promise.all([change(cache), storage.setItem('key', value)])
    expect(await onDisk('key')).toBe('ours')
  })

  test('when it pins the item', async () => {
    const { storage, cache } = open()
    await cache.set('key', 1)
    await storage.setItem('key', await storage.getItem('key'))
    expect((await tab().getEntry('key')).pinned).toBe(true)
  })

  test('when the disk refused it before', async () => {
    const { storage, cache } = open()
    await cache.sync()
    const fault = abortPuts('QuotaExceededError')
    await storage.setItem('key', 1)
    fault.stop()
    await storage.setItem('key', await storage.getItem('key'))
    expect(await onDisk('key')).toBe(1)
  })
})

test.each([
  ['setItem', storage => storage.setItem('key', 'later'), 'later'],
  ['removeItem', storage => storage.removeItem('key'), undefined],
  ['clear', storage => storage.clear(), undefined],
])('a repeated write does not overtake a later %s', async (_, later, expected) => {
  const { storage } = open(undefined, deafTab())
  await storage.setItem('key', 'ours')
  await tab().set('key', 'theirs')
  await Promise.all([storage.setItem('key', 'ours'), later(storage)])
  expect(await onDisk('key')).toBe(expected)
})

test('a write that is not awaited shows at once, and outlives a close', async () => {
  const { storage, cache } = open()
  void storage.setItem('key', 1)
  expect(cache.getSync('key')).toBe(1)
  await cache.close()
  expect(await onDisk('key')).toBe(1)
})

describe('two tabs that save whatever they hear of come to rest', () => {
  /** The number of writes, once ten turns of both tabs at the disk have added none. A loop adds one in each. */
  async function writesAtRest(tabs, value) {
    for (const { cache, storage } of tabs) {
      cache.on('set', async ({ source }) => {
        if (source === 'remote') await storage.setItem('key', { ...(await storage.getItem('key')) })
      })
    }
    await Promise.all(tabs.map(({ cache }) => cache.sync()))
    await tabs[0].storage.setItem('key', value)
    const { writes } = tabs[0]
    for (let quietTurns = 0; quietTurns < 10 && writes.length < 20; quietTurns++) {
      const before = writes.length
      for (const { cache } of tabs) await cache.sync()
      if (writes.length > before) quietTurns = 0
    }
    return writes.length
  }

  test.each([
    ['a Blob', new Blob(['avatar'])],
    ['a typed array', Float32Array.of(1, 2, 3).subarray(1)],
    ['a buffer', new ArrayBuffer(8)],
    ['a RegExp', /tea/i],
  ])('with %s in the value', async (_, part) => {
    expect(await writesAtRest([open(), open()], { part })).toBe(1)
  })

  test.each([
    [{ pinned: true }, {}, { pinned: true, lifetime: Infinity }],
    [{ ttl: 9000 }, { ttl: 5000 }, { pinned: false, lifetime: 9000 }],
    [{ pinned: true, ttl: 5000 }, { ttl: 9000 }, { pinned: true, lifetime: 5000 }],
  ])('with %j in one and %j in the other, and the safer holds', async (safer, other, expected) => {
    expect(await writesAtRest([open(other), open(safer)], { a: 1 })).toBe(2)
    const { pinned, expires, mtime } = await tab().getEntry('key')
    expect({ pinned, lifetime: expires - mtime }).toEqual(expected)
  })
})

test('another Blob of the same size is written', async () => {
  const { storage } = open()
  for (const text of ['one', 'two']) await storage.setItem('key', new Blob([text]))
  expect(await (await onDisk('key')).text()).toBe('two')
})

test('equal bytes renew an item although they are transferred straight after the call', async () => {
  const { storage } = open({ ttl: 60_000 })
  for (const buffer of [new ArrayBuffer(8), new ArrayBuffer(8)]) {
    const stored = storage.setItem('key', buffer)
    structuredClone(buffer, { transfer: [buffer] })
    await stored
    scene.time += 40_000
  }
  expect((await onDisk('key')).byteLength).toBe(8)
})

test('bytes that were edited in place are written', async () => {
  const [{ storage }, bytes] = [open(), Uint8Array.of(1)]
  await storage.setItem('key', bytes)
  bytes[0] = 2
  await storage.setItem('key', bytes)
  expect([...(await onDisk('key'))]).toEqual([2])
})
