// Faults that the simulation found, each cut down to a few calls.
import { expect, test, vi } from 'vitest'
import { breakOpen, loseAcknowledgement } from '../../support/faults.js'
import { gate, scene, tab, until } from '../../support/tabs.js'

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

test('a watch whose read fails to decode tells of the value that another read has found', async () => {
  const serialize = value => value
  await tab({ serialize, deserialize: stored => stored }).set('k', 'stored')
  const failing = gate()
  const deserialize = vi.fn(stored => stored).mockImplementationOnce(() => failing.loader())
  const cache = tab({ serialize, deserialize })
  const errors = []
  cache.on('error', error => errors.push(error.code))
  const told = []
  cache.watch('k').subscribe(value => told.push(value))
  await failing.started
  expect(await cache.get('k')).toBe('stored')
  failing.reject(new Error('The key store is busy'))
  await until(() => expect(errors).toEqual(['invalid-value']))
  await cache.sync()

  expect(told.at(-1)).toBe('stored')
})
