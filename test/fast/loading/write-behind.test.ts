// With `writeBehind`, a load gives its value first and commits it after.
import { beforeEach, describe, expect, test, vi } from 'vitest'
import { abortPuts, holdDatabase } from '../../support/faults.js'
import { deafTab, gate, installLocks, record, scene, storedText, tab, until } from '../../support/tabs.js'

const BEHIND = { writeBehind: true }

let locks
beforeEach(() => void (locks = installLocks()))

/** Starts a load of 'k', and holds the database from its loader's call until `letCommit()`. */
async function heldLoad(cache, options) {
  const source = gate()
  const load = cache.load('k', source.loader, options)
  await source.started
  return { load, source, letCommit: await holdDatabase() }
}

/** A load of 'k' that has resolved to 'loaded', whose commit waits for the function that this resolves to. */
async function uncommitted(cache, options = BEHIND) {
  const { load, source, letCommit } = await heldLoad(cache, options)
  source.resolve('loaded')
  expect(await load).toBe('loaded')
  return letCommit
}

/** Whether a promise stays pending while the commit is held up, and the value is then on disk. */
async function waitsForCommit(promise, letCommit) {
  const order = []
  const done = promise.then(() => order.push('resolved'))
  await letCommit(() => order.push('let go'))
  await done
  return order[0] === 'let go' && (await storedText()).includes('loaded')
}

describe.each([
  ['the cache', BEHIND, {}],
  ['one load', {}, BEHIND],
])('set on %s', (_, cacheOptions, options) => {
  test('the caller has the value, and its context sees it, before the commit', async () => {
    const cache = tab(cacheOptions)
    const mtime = scene.time
    const letCommit = await uncommitted(cache, { ...options, tags: ['red'] })
    const loader = vi.fn()
    expect([cache.getSync('k'), await cache.get('k'), await cache.load('k', loader)]).toEqual(
      Array(3).fill('loaded'),
    )
    expect(loader).not.toHaveBeenCalled()
    scene.time++
    await letCommit()
    await cache.flush()
    expect(await tab().getEntry('k')).toMatchObject({ value: 'loaded', tags: ['red'], mtime })
  })

  test('loadMany gives its values before the commit', async () => {
    const [cache, source] = [tab(cacheOptions), gate()]
    const load = cache.loadMany(['a', 'b'], source.loader, options)
    await source.started
    const letCommit = await holdDatabase()
    source.resolve([1, 2])
    expect(await load).toEqual([1, 2])
    await letCommit()
    await cache.flush()
    expect(await tab().getMany(['a', 'b'])).toEqual([1, 2])
  })
})

test.each([
  ['by default', {}, {}],
  ["if it turns the cache's writeBehind off", BEHIND, { writeBehind: false }],
])('a load waits for its commit %s', async (_, cacheOptions, options) => {
  const cache = tab(cacheOptions)
  const { load, source, letCommit } = await heldLoad(cache, options)
  source.resolve('loaded')
  expect(await waitsForCommit(load, letCommit)).toBe(true)
})

test('a load without it waits for the commit, though it shares the loader of one with it', async () => {
  const [cache, source] = [tab(), gate()]
  const [behind, plain] = [cache.load('k', source.loader, BEHIND), cache.load('k', source.loader)]
  await source.started
  const letCommit = await holdDatabase()
  source.resolve('loaded')
  await behind
  expect(await waitsForCommit(plain, letCommit)).toBe(true)
})

test('a watch hears of the value before the commit', async () => {
  const cache = tab()
  const seen = []
  cache.watch('k').subscribe(value => seen.push(value))
  await cache.sync()
  const letCommit = await uncommitted(cache)
  await until(() => expect(seen.at(-1)).toBe('loaded'))
  await letCommit()
})

test('the lock is held until the commit, so a tab that waits runs no loader', async () => {
  const [cache, other, source] = [tab(BEHIND), deafTab(), gate()]
  const load = cache.load('k', source.loader, { ttl: 0 })
  await source.started
  const waiting = other.load('k', source.loader)
  await until(() => expect(locks.waiting()).toBe(1))
  const letCommit = await holdDatabase()
  source.resolve('loaded')
  await load
  await letCommit(() => expect(locks.waiting()).toBe(1))
  expect([await waiting, source.calls]).toEqual(['loaded', 1])
  await until(() => expect(locks.held).toEqual([]))
})

describe('the commit is covered by', () => {
  test.each(['flush', 'close', 'sync'])('%s', async method => {
    const cache = tab()
    const letCommit = await uncommitted(cache)
    expect(await waitsForCommit(cache[method](), letCommit)).toBe(true)
  })

  test('waitUntil', async () => {
    const [cache, work] = [tab(), []]
    const letCommit = await uncommitted(cache, { ...BEHIND, waitUntil: promise => work.push(promise) })
    expect(await waitsForCommit(Promise.all(work), letCommit)).toBe(true)
  })

  test('close, while serialize is still running', async () => {
    const serializing = gate()
    const cache = tab({ ...BEHIND, serialize: serializing.loader, deserialize: stored => stored })
    expect(await cache.load('k', () => 'loaded')).toBe('loaded')
    const closing = cache.close()
    await serializing.started
    serializing.resolve('serialized')
    await closing
    expect(await tab().get('k')).toBe('serialized')
  })
})

test("the caller's signal no longer stops the commit", async () => {
  const [cache, controller] = [tab(), new AbortController()]
  const letCommit = await uncommitted(cache, { ...BEHIND, signal: controller.signal })
  controller.abort()
  await letCommit()
  await cache.flush()
  expect(await tab().get('k')).toBe('loaded')
})

const changes = [
  ['set', cache => cache.set('k', 'later'), 'later'],
  ['delete', cache => cache.delete('k'), undefined],
  ['expire', cache => cache.expire('k'), undefined],
  ['deleteByTag', cache => cache.deleteByTag('red'), undefined],
  ['clear', cache => cache.clear(), undefined],
]
const TAGGED = { ...BEHIND, tags: ['red'] }

test.each(changes)('a later %s wins, at once and on disk', async (_, change, left) => {
  const cache = tab()
  const letCommit = await uncommitted(cache, TAGGED)
  const changing = change(cache)
  expect(cache.getSync('k')).toBe(left)
  await letCommit()
  await changing
  expect([await cache.get('k'), await tab().get('k')]).toEqual([left, left])
})

test.each(changes)('a %s made while the loader runs is not hidden for a moment', async (_, change, left) => {
  const [cache, source] = [tab(), gate()]
  const load = cache.load('k', source.loader, TAGGED)
  await source.started
  await change(cache)
  source.resolve('loaded')
  expect([await load, cache.getSync('k')]).toEqual(['loaded', left])
})

test.each(changes)(
  "another tab's %s, whose message was lost, takes the value back",
  async (_, change, left) => {
    const [cache, other, source] = [deafTab(), tab(), gate()]
    const errors = record(cache, 'error')
    const seen = []
    cache.watch('k').subscribe(value => seen.push(value))
    const load = cache.load('k', source.loader, TAGGED)
    await source.started
    await change(other)
    source.resolve('loaded')
    expect(await load).toBe('loaded')
    await cache.flush()
    expect([await cache.get('k'), await tab().get('k'), errors]).toEqual([left, left, []])
    await until(() => expect(seen.at(-1)).toBe(left))
  },
)

test('of two refreshes that wait for one commit, the later one stays', async () => {
  const serializing = gate()
  const serialize = value => serializing.loader().then(() => value)
  // The second refresh gets the lock when the first has had it for too long.
  const cache = tab({ ...BEHIND, lockTimeout: 20, serialize, deserialize: stored => stored })
  await cache.load('k', () => 'first')
  await cache.load('k', () => 'second', { forceRefresh: true })
  expect(cache.getSync('k')).toBe('second')
  const letCommit = await holdDatabase()
  serializing.resolve()
  await letCommit()
  await cache.flush()
  expect([await cache.get('k'), await tab().get('k')]).toEqual(['second', 'second'])
})

test('an update builds on the value, and not on one that is taken back', async () => {
  const [cache, other, source] = [deafTab(BEHIND), tab(), gate()]
  await cache.load('kept', () => 1)
  expect(await cache.update('kept', n => n + 1)).toBe(2)

  const load = cache.load('k', source.loader)
  await source.started
  await other.set('k', 10)
  source.resolve(1)
  await load
  expect(await cache.update('k', n => n + 1)).toBe(11)
})

test("with no BroadcastChannel, an awaited read sees another tab's acknowledged delete", async () => {
  vi.stubGlobal('BroadcastChannel', undefined)
  const [cache, other, source] = [tab(BEHIND), tab(), gate()]
  const load = cache.load('k', source.loader)
  await source.started
  await other.delete('k')
  source.resolve('deleted')
  await load
  expect(await cache.get('k')).toBeUndefined()
})

describe('a value that is not stored', () => {
  test('because IndexedDB does not clone it is reported once, and the older one is back', async () => {
    const cache = tab(BEHIND)
    await cache.set('k', 'older')
    const errors = record(cache, 'error')
    const reactive = new Proxy({}, {})
    expect(await cache.load('k', () => reactive, { forceRefresh: true })).toBe(reactive)
    await cache.flush()
    expect([await cache.get('k'), await tab().get('k')]).toEqual(['older', 'older'])
    await until(() => expect(locks.held).toEqual([]))
    expect(errors).toMatchObject([{ code: 'invalid-value', key: 'k' }])
  })

  test('because serialize throws is reported', async () => {
    const serialize = () => Promise.reject(new Error('no key'))
    const cache = tab({ ...BEHIND, serialize, deserialize: stored => stored })
    const errors = record(cache, 'error')
    expect(await cache.load('k', () => 'loaded')).toBe('loaded')
    await until(() => expect(errors).toMatchObject([{ code: 'invalid-value', key: 'k' }]))
    expect(await cache.get('k')).toBeUndefined()
  })

  test('because it plainly cannot be cloned rejects the load', async () => {
    const load = tab(BEHIND).load('k', () => ({ method() {} }))
    await expect(load).rejects.toMatchObject({ code: 'invalid-value', key: 'k' })
  })

  test('because the disk fails is reported, and stays in memory', async () => {
    const cache = tab(BEHIND)
    await cache.set('k', 'older')
    const errors = record(cache, 'error')
    const fault = abortPuts('UnknownError', { when: row => row.values?.includes('loaded') })
    await cache.load('k', () => 'loaded', { forceRefresh: true })
    await until(() => expect(errors).toMatchObject([{ code: 'storage' }]))
    fault.stop()
    await cache.sync()
    expect([await cache.get('k'), await tab().get('k')]).toEqual(['loaded', undefined])
  })
})

test('writeBehind must be a boolean', async () => {
  expect(() => tab({ writeBehind: 'yes' })).toThrow(/writeBehind/)
  await expect(tab().load('k', () => 1, { writeBehind: 'yes' })).rejects.toThrow(/writeBehind/)
})
