import { expect, test, vi } from 'vitest'
import { tab } from '../../support/tabs.js'

test('off removes one listener from one event, and says whether it was there', async () => {
  const [cache, listener, other] = [tab(), vi.fn(), vi.fn()]
  cache.on('set', listener)
  cache.on('remove', listener)
  cache.on('set', other)
  expect([cache.off('set', listener), cache.off('set', listener), cache.off('expire', other)]).toEqual([
    true,
    false,
    false,
  ])
  await cache.set('k', 1)
  await cache.delete('k')
  expect(listener.mock.calls).toMatchObject([[{ key: 'k', reason: 'delete' }]])
  expect(other).toHaveBeenCalledOnce()
})

test('off and the function that on returns undo the same thing', () => {
  const [cache, listener] = [tab(), vi.fn()]
  cache.on('set', listener)()
  expect(cache.off('set', listener)).toBe(false)
})

test('a listener that is taken off hears no event that was already on its way', async () => {
  const [cache, early, late] = [tab(), vi.fn(), vi.fn()]
  cache.on('invalidate', early)
  cache.on('invalidate', () => cache.off('invalidate', late))
  cache.on('invalidate', late)
  const deleting = cache.delete('k')
  cache.off('invalidate', early)
  await deleting
  expect([early.mock.calls, late.mock.calls]).toEqual([[], []])
})

test('off works on a closed cache', async () => {
  const [cache, listener] = [tab(), vi.fn()]
  cache.on('set', listener)
  await cache.close()
  expect(cache.off('set', listener)).toBe(true)
})

test('off with no listener is refused, and removes none', async () => {
  const [cache, listener] = [tab(), vi.fn()]
  cache.on('set', listener)
  expect(() => cache.off('set')).toThrow(/listener/)
  await cache.set('k', 1)
  await cache.flush()
  expect(listener).toHaveBeenCalledOnce()
})
