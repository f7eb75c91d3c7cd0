// Which loads share one loader, and which must not.
import { expect, test, vi } from 'vitest'
import { abortPuts } from '../../support/faults.js'
import { deafTab, gate, installLocks, scene, tab, until } from '../../support/tabs.js'

test.each([
  ['no such resource', undefined, {}],
  ['a value with a ttl of 0', 'value', { ttl: 0 }],
])('two tabs share one load of %s when the disk is at its limit', async (_, result, options) => {
  const locks = installLocks()
  const [first, second] = [tab({ disk: { maxEntries: 1 } }), tab()]
  await first.set('filler', 1)
  const source = gate()
  const loads = [first.load('k', source.loader, options)]
  await source.started
  loads.push(second.load('k', source.loader, options))
  await until(() => expect(locks.waiting()).toBe(1))
  source.resolve(result)
  expect([await Promise.all(loads), source.calls]).toEqual([[result, result], 1])
})

test('a loader is aborted when its only caller leaves, though a later load of the key is running', async () => {
  const cache = tab()
  const [older, newer] = [gate(), gate()]
  const controller = new AbortController()
  const abandoned = cache.load('k', older.loader, { signal: controller.signal })
  await older.started
  await cache.delete('k')
  const load = cache.load('k', newer.loader)
  await newer.started
  controller.abort()
  await expect(abandoned).rejects.toMatchObject({ name: 'AbortError' })
  const { aborted } = older.context.signal
  newer.resolve(1)
  expect([aborted, await load]).toEqual([true, 1])
})

test('a retry from a load listener runs the loader again, and does not join the load that failed', async () => {
  const cache = tab()
  const retry = new Promise(resolve => {
    const stop = cache.on('load', ({ key }) => {
      stop()
      resolve(cache.load(key, () => 'second try').catch(error => error.code))
    })
  })
  await expect(cache.load('k', () => Promise.reject(new Error('offline')))).rejects.toThrow('offline')
  expect(await retry).toBe('second try')
})

test('a load with newerThan does not join one that began before the source changed', async () => {
  const cache = tab()
  const source = gate()
  const first = cache.load('k', source.loader)
  await source.started
  const modified = (scene.time += 1000)
  const second = cache.load('k', () => 'after the change', { newerThan: modified })
  await cache.sync()
  scene.time += 1000
  source.resolve('before the change')
  await first
  expect(await second).toBe('after the change')
})

test("a stuck loader's late failure does not fail the caller that stopped waiting for it", async () => {
  const cache = tab({ lockTimeout: 20 })
  const [stuck, healthy] = [gate(), gate()]
  const loads = [cache.load('k', stuck.loader), cache.load('k', healthy.loader).catch(error => error.code)]
  await healthy.started
  stuck.reject(new Error('the socket timed out'))
  await expect(loads[0]).rejects.toMatchObject({ code: 'load-failed' })
  healthy.resolve('value')
  expect(await loads[1]).toBe('value')
})

test.each([
  ['delete', 'k'],
  ['deleteByTag', 'tag'],
])(
  "a load after another tab's %s joins no older one, though its own tab changes the key next",
  async (method, argument) => {
    const [cache, other] = [deafTab(), tab()]
    const older = gate()
    const first = cache.load('k', older.loader)
    await older.started
    older.context.setTags(['tag'])
    await other[method](argument)
    const second = cache.load('k', () => 'newer')
    await cache.delete('k')
    older.resolve('older')
    expect(await Promise.all([first, second])).toEqual(['older', 'newer'])
  },
)

test('a transaction that fails does not pass a stale entry off as new to a waiting load', async () => {
  const locks = installLocks()
  const cache = tab()
  await cache.set('k', 'stale', { ttl: 5 })
  scene.time += 10
  const holder = gate()
  const held = tab().load('k', holder.loader)
  await holder.started
  const waiting = cache.load('k', () => 'fresh')
  await until(() => expect(locks.waiting()).toBe(1))

  const fault = abortPuts('UnknownError')
  await expect(cache.transaction(tx => tx.set('k', 'refused'))).rejects.toMatchObject({ code: 'storage' })
  fault.stop()
  holder.reject(new Error('down'))
  await expect(held).rejects.toMatchObject({ code: 'load-failed' })
  expect(await waiting).toBe('fresh')
})

test('a load does not join one from before a delete that a full disk kept out of the journal', async () => {
  installLocks()
  const [cache, other, source] = [tab({ memory: { maxBytes: 1 } }), deafTab(), gate()]
  await other.set('k', 'deleted')
  const fault = abortPuts('QuotaExceededError')
  const earlier = cache.load('k', source.loader, { forceRefresh: true })
  await source.started
  await other.delete('k')
  const later = [cache.load('k', () => 'after'), cache.load('k', () => 'shared, so never run')]
  await cache.peek('absent')
  fault.stop()
  await cache.set('other', 1)
  source.resolve('before')
  expect(await Promise.all([earlier, ...later])).toEqual(['before', 'after', 'after'])
})

test('a load that has waited out a stuck loader runs its own loader once', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  const lockTimeout = 1000
  const cache = tab({ lockTimeout, storageTimeout: 1e9 })
  const roundTrips = async () => {
    for (let trip = 0; trip < 5; trip++) await cache.sync()
  }
  const [stuck, own] = [gate(), gate()]
  const first = cache.load('k', stuck.loader)
  await stuck.started
  // Nothing tells yet that this reaches the running load, so the next one joins it.
  await cache.deleteByTag('red')
  const second = cache.load('k', own.loader)
  await roundTrips()
  await vi.advanceTimersByTimeAsync(lockTimeout)
  await own.started
  await vi.advanceTimersByTimeAsync(lockTimeout)
  stuck.context.setTags(['red'])
  stuck.resolve('from before the delete')
  await first
  await roundTrips()
  own.resolve('own')

  expect([await second, own.calls]).toEqual(['own', 1])
})
