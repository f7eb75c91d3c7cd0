// What a tab does, once its disk is back, about the changes that it could not store.
import { deleteCache } from 'tabcache'
import { expect, test, vi } from 'vitest'
import {
  abortPuts,
  breakOpen,
  closeConnections,
  connected,
  cutOff,
  holdRetries,
  loseAcknowledgement,
} from '../../support/faults.js'
import { deafTab, gate, range, record, scene, tab, until } from '../../support/tabs.js'

test('a load that could not be stored does not remove a set made after it began', async () => {
  const [cache, other] = await connected(deafTab(), tab())
  const fault = await cutOff(cache)
  const source = gate()
  const load = cache.load('k', source.loader)
  await source.started
  scene.time++
  expect(await other.set('k', 'edited', { pinned: true })).toBe(true)
  scene.time++
  source.resolve('from before the edit')
  await load
  fault.stop()
  await cache.sync()
  expect([await tab().get('k'), await cache.get('k')]).toEqual(['edited', 'edited'])
})

test('a deleteByTag that resolved on a full disk does not remove what is written after it', async () => {
  const [cache, other] = await connected(tab(), deafTab())
  await cache.set('old', 1, { tags: ['t'] })
  const fault = abortPuts('QuotaExceededError')
  expect(await cache.deleteByTag('t')).toBe(1)
  await cache.flush()
  expect(fault.fired).toBeGreaterThan(0)
  fault.stop()
  scene.time++
  expect(await other.set('new', 2, { tags: ['t'] })).toBe(true)
  await cache.sync()
  expect(await tab().get('new')).toBe(2)
})

test('expiring one key again and again on a full disk does not wipe the pinned entries', async () => {
  const [cache] = await connected(tab())
  await cache.setMany([
    ['draft', 'unsent', { pinned: true }],
    ['feed', 1],
  ])
  const fault = abortPuts('QuotaExceededError')
  await Promise.allSettled(range(1100).map(() => cache.expire('feed')))
  expect(fault.fired).toBeGreaterThan(0)
  fault.stop()
  await cache.sync()
  expect(await tab().get('draft')).toBe('unsent')
})

test('a value held in memory survives catching up with an older write to its key', async () => {
  const [cache, other] = await connected(tab(), deafTab())
  const fault = await cutOff(cache)
  await other.set('k', 'older')
  scene.time++
  expect(await cache.set('k', 'newer')).toBe(false)
  fault.stop()
  await cache.sync()
  expect(await cache.get('k')).toBe('newer')
})

test('a commit that landed while its connection died for good is announced all the same', async () => {
  const cache = tab()
  await cache.set('n', 1)
  const other = tab()
  // Not a use, since the commit that records one would catch the other tab up.
  expect(await other.warm(['n'])).toBe(1)
  const events = record(other, 'set')
  const opens = breakOpen('fail')
  const fault = loseAcknowledgement()
  await cache.update('n', n => n + 1).catch(() => {})
  expect([fault.fired, cache.status.state]).toEqual([1, 'memory'])
  opens.stop()
  await cache.sync()
  expect(await cache.peek('n')).toBe(2)
  await until(() => expect(events).toMatchObject([{ key: 'n' }]))
})

test('deleteCache reaches a tab whose connection is down', async () => {
  const fault = breakOpen('fail')
  const cache = tab()
  expect([await cache.set('token', 'secret'), fault.fired > 0]).toEqual([false, true])
  await deleteCache(scene.name)
  await until(() => expect(cache.getSync('token')).toBeUndefined())
})

test('close during a retry leaves no timer, and the status stays closed', async () => {
  holdRetries()
  const fault = breakOpen('hang')
  const cache = tab({ storageTimeout: 1000 })
  while (fault.fired < 2) await vi.advanceTimersToNextTimerAsync()
  await cache.close()
  const timers = vi.getTimerCount()
  await vi.runAllTimersAsync()
  expect([timers, cache.status.state]).toEqual([0, 'closed'])
})

test('a value set before the first connection does not revert when the clock is put right', async () => {
  const writer = tab()
  await writer.set('k', 'older')
  await writer.close()
  scene.time += 60_000
  const fault = breakOpen('fail')
  scene.time -= 3_600_000
  const cache = tab()
  expect(await cache.set('k', 'newer')).toBe(false)
  scene.time += 3_600_000
  fault.stop()
  await cache.sync()
  expect(await cache.get('k')).toBe('newer')
})

test('a tab that had never connected obeys, once it does, a clear whose message it missed', async () => {
  const [other] = await connected(tab())
  const fault = breakOpen('fail')
  const cache = deafTab()
  expect(await cache.set('token', 'secret')).toBe(false)
  scene.time++
  await other.clear()
  fault.stop()
  await cache.sync()
  expect([cache.status.state, await cache.get('token')]).toEqual(['persistent', undefined])
})

test('a tab that had never connected obeys, once it does, a delete whose message it missed', async () => {
  const [other] = await connected(tab())
  await other.delete('kept')
  scene.time++
  const fault = breakOpen('fail')
  const cache = deafTab()
  expect(await cache.setMany(Object.entries({ deleted: 1, kept: 1 }))).toBe(false)
  await other.delete('deleted')
  fault.stop()
  await cache.sync()
  expect(await cache.getMany(['deleted', 'kept'])).toEqual([undefined, 1])
})

test("another tab's delete drops a value that could not be stored, even with a set in the same commit", async () => {
  const [cache, other] = await connected(tab(), tab())
  const fault = abortPuts('UnknownError')
  expect(await cache.set('k', 'deleted')).toBe(false)
  // By the clock, the other tab's set now comes first.
  scene.time -= 1000
  fault.stop()
  await Promise.all([other.delete('k'), other.set('k', 'theirs')])
  await cache.sync()
  expect(await cache.get('k')).not.toBe('deleted')
})

test.each([
  ['stored', {}],
  ['memory-only', { persist: false }],
])('a replaced %s value does not outlive a failed delete of its successor', async (_, options) => {
  const [cache, other] = await connected(deafTab(), tab())
  await cache.set('k', 'replaced', options)
  scene.time++
  await other.set('k', 'tagged', { tags: ['t'] })
  scene.time++
  const fault = breakOpen('fail')
  const closing = closeConnections(1)
  await expect(cache.deleteByTag('t')).rejects.toThrow()
  expect([closing.fired, cache.status.state]).toEqual([1, 'memory'])
  closing.stop()
  fault.stop()
  await cache.sync()
  expect([await cache.get('k'), await tab().get('k')]).toEqual([undefined, undefined])
})

test('a value held in memory survives an older tagged write, with a delete of that tag owed too', async () => {
  const [cache, other] = await connected(tab(), deafTab())
  const fault = await cutOff(cache)
  await other.set('k', 'older', { tags: ['t'] })
  scene.time++
  await expect(cache.deleteByTag('t')).rejects.toThrow()
  expect(await cache.set('k', 'newer')).toBe(false)
  fault.stop()
  await cache.sync()
  expect(await cache.get('k')).toBe('newer')
})

test("a clear that fails late spares another tab's newer write, though a set has failed since", async () => {
  const [other] = await connected(tab())
  const fault = breakOpen('hang')
  const cache = deafTab({ storageTimeout: 1000 })
  await vi.advanceTimersByTimeAsync(1000)
  expect(cache.status.reason).toBe('storage-timeout')

  // The clear waits for the disk, while the sets behind it fail at once.
  const cleared = cache.clear().catch(error => error.code)
  scene.time++
  expect(await cache.set('k', 'older')).toBe(false)
  scene.time++
  await other.set('k', 'newer')
  expect(await cache.set('other', 1)).toBe(false)
  await vi.advanceTimersByTimeAsync(1000)
  expect(await cleared).toBe('storage-timeout')

  fault.stop()
  fault.answerLate()
  await until(() => expect(cache.status.state).toBe('persistent'))
  await cache.sync()
  expect([await cache.get('k'), await tab().get('k')]).toEqual(['newer', 'newer'])
})

test('a set that landed unacknowledged does not outrank a later clear and write', async () => {
  const [cache, other] = [tab(), tab()]
  await Promise.all([cache.sync(), other.sync()])
  const reopening = breakOpen('hang')
  loseAcknowledgement()
  const setting = cache.set('k', 'outdated')
  await until(() => expect(reopening.fired).toBe(1))
  expect(await other.get('k')).toBe('outdated')
  scene.time += 10
  await other.clear()
  await other.set('k', 'later')
  reopening.stop()
  reopening.answerLate()
  await setting

  await cache.transaction(async tx => tx.set('copy', await tx.get('k')))
  expect(await tab().getMany(['k', 'copy'])).toEqual(['later', 'later'])
})
