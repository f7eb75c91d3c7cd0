// Stale entries that stand in for a load.
import { expect, test, vi } from 'vitest'
import { breakOpen, closeConnections } from '../../support/faults.js'
import { gate, installLocks, range, tab } from '../../support/tabs.js'

test('loadMany refreshes its stale keys with one call under staleWhileRevalidate', async () => {
  installLocks()
  const cache = tab({ staleWhileRevalidate: Infinity })
  const keys = range(20)
  await cache.setMany(keys.map(key => [key, 'old', { ttl: 0 }]))
  const loader = vi.fn(asked => asked.map(() => 'new'))
  const work = []
  const values = await cache.loadMany(keys, loader, { waitUntil: promise => work.push(promise) })
  expect(values).toEqual(keys.map(() => 'old'))
  await Promise.all(work)
  expect(loader.mock.calls.map(([asked]) => asked)).toEqual([keys])
})

test('a value expired during the load still stands in at softTimeout', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  const cache = tab({ softTimeout: 100 })
  await cache.set('k', 'old', { ttl: 0 })
  const source = gate()
  const load = cache.load('k', source.loader)
  await source.started
  await cache.expire('k')
  await vi.advanceTimersByTimeAsync(100)
  await cache.flush()
  source.resolve('late')
  expect(await load).toBe('old')
})

test('softTimeout gives the stale value in memory while the disk does not answer', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  const cache = tab({ softTimeout: 100 })
  await cache.set('k', 'old', { ttl: 0 })
  closeConnections(1)
  const fault = breakOpen('hang')
  const answered = vi.fn()
  const load = cache.load('k', () => 'new').then(answered)
  while (!fault.fired) await new Promise(setImmediate)
  await vi.advanceTimersByTimeAsync(100)
  const answers = answered.mock.calls.flat()
  fault.stop()
  fault.answerLate()
  await load
  expect(answers).toEqual(['old'])
})
