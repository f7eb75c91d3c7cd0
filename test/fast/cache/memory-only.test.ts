// Values that have no copy on disk.
import { describe, expect, test, vi } from 'vitest'
import { abortPuts } from '../../support/faults.js'
import { tab } from '../../support/tabs.js'

describe('a memory-only value', () => {
  test('outlives the commit that reports an earlier delete on a full disk', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
    const cache = tab()
    await cache.set('old', 1)
    const fault = abortPuts('QuotaExceededError')
    expect(await cache.delete('old')).toBe(true)
    await cache.flush()
    expect(fault.fired).toBeGreaterThan(0)
    fault.stop()
    await cache.set('token', 'mine', { persist: false })
    expect(await cache.get('token')).toBe('mine')
  })

  test('outlives two writes in a row that do not clone', async () => {
    const cache = tab()
    await cache.set('k', 'earlier', { persist: false })
    const results = await Promise.allSettled([1, 2].map(() => cache.set('k', new Proxy({}, {}))))
    expect(results).toMatchObject([1, 2].map(() => ({ reason: { code: 'invalid-value' } })))
    expect(await cache.get('k')).toBe('earlier')
  })

  test('outlives a write that does not clone, made before its own has settled', async () => {
    const cache = tab()
    const writes = [cache.set('k', 'earlier', { persist: false }), cache.set('k', new Proxy({}, {}))]
    expect(await Promise.allSettled(writes)).toMatchObject([{ value: false }, { status: 'rejected' }])
    expect(await cache.get('k')).toBe('earlier')
  })

  test.each([
    ['delete', 'k'],
    ['deleteByTag', 'tag'],
    ['expire', 'k'],
    ['clear', undefined],
  ])('does not come back after a %s among writes that do not clone', async (method, argument) => {
    const cache = tab()
    const refused = () => cache.set('k', new Proxy({}, {})).catch(error => error.code)
    await cache.set('k', 'earlier', { persist: false, tags: ['tag'] })
    const results = await Promise.all([refused(), cache[method](argument), refused()])
    expect([results[0], results[2]]).toEqual(['invalid-value', 'invalid-value'])
    expect(await cache.get('k')).toBeUndefined()
  })
})

test("a memory-only load leaves other tabs' copies, and removes the one on disk", async () => {
  const [a, b] = [tab(), tab()]
  await a.set('k', 'on disk', { ttl: 0 })
  await a.load('k', () => 'for a', { persist: false })
  expect(await b.peekEntry('k')).toBeUndefined()
  await b.load('k', () => 'for b', { persist: false })
  await a.sync()
  expect([a.getSync('k'), b.getSync('k')]).toEqual(['for a', 'for b'])
})

test.each([
  ['stays memory-only', {}, undefined],
  ['is stored if the call says so', { persist: true }, 'secret'],
])('a refreshed memory-only entry %s', async (_name, options, elsewhere) => {
  const cache = tab()
  await cache.set('k', 'secret', { persist: false, ttl: 0 })
  expect(await cache.load('k', (_key, { notModified }) => notModified(), options)).toBe('secret')
  expect(await tab().get('k')).toBe(elsewhere)
})

test("a load that is too large for the disk leaves other tabs' copies", async () => {
  const [a, b] = [tab({ disk: { maxBytes: 10 } }), tab()]
  await a.load('k', () => 'for a')
  await b.load('k', () => 'for b')
  await a.sync()
  expect([a.getSync('k'), b.getSync('k')]).toEqual(['for a', 'for b'])
})

test.each([
  ['expire', 'k'],
  ['expireByTag', 'tag'],
])("another tab's %s leaves a memory-only value in place, stale", async (method, target) => {
  const cache = tab()
  await cache.set('k', 'mine', { persist: false, tags: ['tag'] })
  await tab()[method](target)
  await cache.sync()
  expect(await cache.get('k')).toBeUndefined()
  expect(await cache.peekEntry('k')).toMatchObject({ value: 'mine', stale: true })
})

test("another tab's expire does not keep a memory-only value that the same commit replaced", async () => {
  const options = { disk: { maxEntries: 1 } }
  const [cache, other] = [tab(options), tab(options)]
  await cache.set('k', 'mine', { persist: false })
  await Promise.all([other.set('k', 'theirs'), other.expire('k'), other.set('evicts', 1)])
  await cache.sync()
  expect(await cache.peekEntry('k')).toBeUndefined()
})

test('with no BroadcastChannel, a read of a memory-only value is not undone by a later write', async () => {
  vi.stubGlobal('BroadcastChannel', undefined)
  const cache = tab()
  await cache.set('k', 'first', { persist: false })
  const [read] = await Promise.all([cache.get('k'), cache.set('k', 'second')])
  expect(['first', 'second']).toContain(read)
})
