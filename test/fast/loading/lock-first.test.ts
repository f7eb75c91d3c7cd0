// A load that is likely to miss asks for the lock before it looks. None of that may show.
import { beforeEach, expect, test, vi } from 'vitest'
import { holdDatabase } from '../../support/faults.js'
import { deafTab, gate, installLocks, tab, until } from '../../support/tabs.js'

let locks
beforeEach(() => void (locks = installLocks()))

/** A tab that has its directory, and so knows which loads will miss. */
async function informed(cache = tab()) {
  await cache.sync()
  return cache
}

/** Keeps Web Locks from answering until the function that it returns is called. */
function delayLocks() {
  const { request } = locks
  const delay = gate()
  locks.request = (...args) => delay.loader().then(() => request(...args))
  return () => delay.resolve()
}

test('a load that finds an entry after all runs no loader, and lets go of the lock', async () => {
  const cache = await informed(deafTab())
  await tab().set('k', 'theirs')
  const loader = vi.fn()
  expect([await cache.load('k', loader), loader.mock.calls]).toEqual(['theirs', []])
  expect(locks.names).toHaveLength(1)
  await until(() => expect(locks.held).toEqual([]))
})

test('a fresh entry is served though another tab holds the lock', async () => {
  const [cache, other, source] = [await informed(deafTab()), tab(), gate()]
  await other.set('k', 'theirs')
  const refresh = other.load('k', source.loader, { forceRefresh: true })
  await source.started
  expect(await cache.load('k', () => 'loaded')).toBe('theirs')
  await until(() => expect(locks.waiting()).toBe(0))
  source.resolve('refreshed')
  await refresh
})

test('a load that is aborted before the lock answers leaves the next one to load', async () => {
  const [cache, controller] = [await informed(), new AbortController()]
  const answerLocks = delayLocks()
  const aborted = cache.load('k', () => 'first', { signal: controller.signal })
  const next = cache.load('k', () => 'second')
  controller.abort()
  await expect(aborted).rejects.toMatchObject({ name: 'AbortError' })
  answerLocks()
  expect(await next).toBe('second')
  await until(() => expect(locks.held).toEqual([]))
})

test.each([
  ['delete', 'k'],
  ['expire', 'k'],
  ['deleteByPrefix', 'k'],
  ['deleteByTag', 'new'],
  ['clear', undefined],
])(
  'a %s that commits before the lock answers keeps the result from being stored',
  async (method, argument) => {
    const cache = await informed()
    const answerLocks = delayLocks()
    const load = cache.load('k', () => 'loaded', { tags: ['new'] })
    await cache[method](argument)
    answerLocks()
    expect([await load, await cache.peekEntry('k')]).toEqual(['loaded', undefined])
  },
)

test("so does a deleteByTag of the stale entry's tag", async () => {
  const cache = await informed()
  await cache.set('k', 'stale', { ttl: 0, tags: ['old'] })
  const answerLocks = delayLocks()
  const load = cache.load('k', () => 'loaded')
  expect(await cache.deleteByTag('old')).toBe(1)
  answerLocks()
  expect([await load, await cache.peekEntry('k')]).toEqual(['loaded', undefined])
})

/** How often the loader runs for two loads, of which the second is made while the first looks at the disk. */
async function runsOfTwoLoads(loader, options) {
  const cache = await informed()
  const counted = vi.fn(loader)
  const letLook = await holdDatabase()
  const transactions = vi.spyOn(IDBDatabase.prototype, 'transaction')
  const first = cache.load('k', counted, options)
  await until(() => expect(transactions).toHaveBeenCalled())
  const second = cache.load('k', counted, options)
  await letLook(() => expect(counted).not.toHaveBeenCalled())
  await Promise.allSettled([first, second])
  return counted.mock.calls.length
}

test.each([
  ['a value with no lifetime', () => 'value', { ttl: 0 }],
  ['no such resource', () => undefined, {}],
  ['a value that is written behind', () => 'value', { ttl: 0, writeBehind: true }],
])('a load made before the loader is called shares %s', async (_, loader, options) => {
  expect(await runsOfTwoLoads(loader, options)).toBe(1)
})

test.each([
  ['a failure', () => Promise.reject(new Error('offline'))],
  ['a result that is not stored', (_, { skipStore }) => (skipStore(), 'value')],
])('a load made before the loader is called shares %s', async (_, loader) => {
  expect(await runsOfTwoLoads(loader)).toBe(1)
})
