// A commit that lands, though its tab is told that it failed, is still that tab's own and keeps its place in call order.
import { expect, test, vi } from 'vitest'
import { breakOpen, loseAcknowledgement } from '../../support/faults.js'
import { deafTab, gate, installLocks, scene, tab, until } from '../../support/tabs.js'

/** Makes `first` land unacknowledged and `second` fail, and then brings the disk back. */
async function acrossOutage(cache, first, second) {
  await cache.set('k', 'oldest')
  const reopening = breakOpen('fail')
  loseAcknowledgement()
  await first().catch(() => {})
  expect(cache.status.state).toBe('memory')
  scene.time += 10
  expect(await second()).toBe(false)
  reopening.stop()
  await until(() => expect(cache.status.state).toBe('persistent'))
  await cache.flush()
}

test('it does not call off a later pinned set', async () => {
  const cache = tab()
  const pinned = value => () => cache.set('k', value, { pinned: true })
  await acrossOutage(cache, pinned('first'), pinned('second'))
  expect([await cache.get('k'), await tab().get('k')]).toEqual(['second', 'second'])
})

test('it does not delete a later value that only memory holds', async () => {
  const cache = tab()
  await acrossOutage(
    cache,
    () => cache.delete('k'),
    () => cache.set('k', 'second'),
  )
  expect(await cache.get('k')).toBe('second')
})

test('it does not remove the memory-only value that it was made for', async () => {
  const cache = tab()
  await acrossOutage(
    cache,
    () => cache.set('k', 'secret', { persist: false }),
    () => cache.set('other', 1),
  )
  expect([await cache.get('k'), await tab().get('k')]).toEqual(['secret', undefined])
})

test('an update whose commit is in doubt does not run again in memory after an upgrade', async () => {
  const cache = tab()
  await cache.set('k', 1)
  const change = vi.fn(count => count + 1)
  const reopening = breakOpen('fail', 'VersionError')
  loseAcknowledgement()
  await expect(cache.update('k', change)).rejects.toMatchObject({ code: 'storage' })
  reopening.stop()
  expect([change.mock.calls.length, await tab().get('k')]).toEqual([1, 2])
})

test('a load that waits for its lock meanwhile does not take it once it is stale', async () => {
  const locks = installLocks()
  const [cache, holder, source] = [tab({ storageTimeout: 500 }), deafTab(), gate()]
  await cache.sync()
  const holding = holder.load('k', source.loader, { persist: false })
  await source.started
  const reopening = breakOpen('hang')
  loseAcknowledgement()
  const setting = cache.set('k', 'stale', { ttl: 0 })
  await until(() => expect(reopening.fired).toBe(1))
  const load = cache.load('k', () => 'loaded')
  await until(() => expect(locks.waiting()).toBe(1))
  await setting
  reopening.stop()
  await cache.sync()
  source.reject(new Error('offline'))
  await expect(holding).rejects.toThrow()
  expect(await load).toBe('loaded')
})
