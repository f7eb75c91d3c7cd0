import { afterEach, expect, test, vi } from 'vitest'
import { letters, order, removals } from './helpers.js'

afterEach(() => void vi.unstubAllGlobals())

test('set tells an insert from an update, which is not a removal', () => {
  const cache = letters('')
  const listener = vi.fn()
  const seen = removals(cache)
  cache.on('set', listener)
  cache.set('a', undefined).set('a', 1).set('a', 2)
  expect(listener.mock.calls.flat()).toEqual([
    { kind: 'insert', key: 'a', value: undefined, oldValue: undefined },
    { kind: 'update', key: 'a', value: 1, oldValue: undefined },
    { kind: 'update', key: 'a', value: 2, oldValue: 1 },
  ])
  expect(seen).toEqual([])
})

test('remove gives key, value and reason', () => {
  const cache = letters('abc', { maxEntries: 3 })
  const listener = vi.fn()
  cache.on('remove', listener)
  cache.set('d', 'D').delete('b')
  cache.take('c')
  cache.clear()
  expect(listener.mock.calls.flat()).toEqual([
    { key: 'a', value: 'A', reason: 'evict' },
    { key: 'b', value: 'B', reason: 'delete' },
    { key: 'c', value: 'C', reason: 'delete' },
    { key: 'd', value: 'D', reason: 'clear' },
  ])
})

test('listeners see the cache after the whole change', () => {
  const cache = letters('abc', { maxSize: 3 })
  const states = []
  cache.on('remove', () => states.push(`${order(cache)} ${cache.totalSize}`))
  cache.set('d', 'D', { size: 2 }).clear()
  expect(states).toEqual(['cd 3', 'cd 3', ' 0', ' 0'])
})

test('a listener may change the cache, and all hear of the changes in order', () => {
  const cache = letters('ab', { maxEntries: 2 })
  cache.on('remove', ({ key, value }) => key === 'a' && cache.set('z', value))
  const seen = removals(cache)
  cache.on('set', ({ key }) => seen.push(`set ${key}`))
  cache.set('c', 'C')
  expect([order(cache), seen]).toEqual(['cz', ['evict a', 'set c', 'evict b', 'set z']])
})

test('listeners are removed singly, by event or all together', () => {
  const cache = letters('', { maxEntries: 1 }).set(0, 0)
  const listeners = Array.from({ length: 4 }, () => vi.fn())
  const [unsubscribe] = listeners.map((listener, i) => cache.on(i < 3 ? 'set' : 'remove', listener))
  const removers = [
    unsubscribe,
    () => cache.off('set', listeners[1]),
    () => cache.off('set'),
    () => cache.off(),
  ]
  for (const [i, remove] of removers.entries()) {
    cache.set(i + 1, 0)
    remove()
  }
  cache.set('last', 0)
  expect(listeners.map(listener => listener.mock.calls.length)).toEqual([1, 2, 3, 4])
})

test('a listener that fails is reported, and stops neither the call nor the others', async () => {
  const reportError = vi.fn()
  vi.stubGlobal('reportError', reportError)
  const cache = letters('a', { maxEntries: 1 })
  cache.on('remove', () => JSON.parse('{'))
  cache.on('remove', () => Promise.reject('later'))
  const seen = removals(cache)
  expect([order(cache.set('b', 'B')), seen]).toEqual(['b', ['evict a']])
  await vi.waitFor(() => expect(reportError.mock.calls.flat()).toEqual([expect.any(SyntaxError), 'later']))
})

test('without reportError, a failure goes to the console', () => {
  const error = vi.fn()
  vi.stubGlobal('reportError', undefined)
  vi.stubGlobal('console', { ...console, error })
  const cache = letters('a')
  cache.on('remove', () => JSON.parse('{'))
  cache.clear()
  expect(error).toHaveBeenCalledExactlyOnceWith(expect.any(SyntaxError))
})

test('an unknown event or a missing listener is refused', () => {
  expect(() => letters('').on('evict', () => {})).toThrow('event must be one of set, remove')
  expect(() => letters('').on('set')).toThrow(TypeError)
})

test('off says whether it removed a listener', () => {
  const cache = letters('a')
  const listener = () => {}
  expect(cache.off()).toBe(false)
  cache.on('set', listener)
  expect([cache.off('remove', listener), cache.off('set', () => {}), cache.off('remove')]).not.toContain(true)
  expect([cache.off('set', listener), cache.off('set', listener)]).toEqual([true, false])
  cache.on('set', listener)
  cache.on('remove', listener)
  expect([cache.off('set'), cache.off(), cache.off()]).toEqual([true, true, false])
})
