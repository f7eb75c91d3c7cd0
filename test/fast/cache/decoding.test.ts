// Changes made while an async `deserialize` is running.
import { expect, test, vi } from 'vitest'
import { gate, scene, tab, until } from '../../support/tabs.js'

/** A tab whose nth `deserialize` lasts until `pause.resolve()`. */
function pausingTab(nth, options = {}) {
  const pause = gate()
  let calls = 0
  const deserialize = async value => {
    if (++calls === nth) await pause.loader()
    return value
  }
  return [tab({ serialize: value => value, deserialize, ...options }), pause]
}

test.each([
  ['delete', 'k'],
  ['clear', undefined],
])('an aborted load does not bring back what a %s removed after it', async (method, argument) => {
  await tab().set('k', 'secret')
  const [cache, pause] = pausingTab(1)
  const controller = new AbortController()
  let work
  const load = cache.load('k', () => 'loaded', { signal: controller.signal, waitUntil: all => (work = all) })
  await pause.started
  controller.abort()
  await expect(load).rejects.toMatchObject({ name: 'AbortError' })
  await cache[method](argument)
  pause.resolve()
  await work
  expect(await cache.get('k')).toBeUndefined()
})

test('a read does not bring into memory an entry that has left the disk meanwhile', async () => {
  await tab({ disk: { maxEntries: 1 } }).set('k', 1)
  const [cache, pause] = pausingTab(1)
  const read = cache.get('k')
  await pause.started
  await cache.set('other', 2)
  pause.resolve()
  await read
  expect([await cache.keys(), cache.getSync('k')]).toEqual([['other'], undefined])
})

test('a load does not take a stale entry for the set that came while it was being read', async () => {
  await tab().set('k', 'stale', { ttl: 1 })
  scene.time += 1000
  // Nothing fits in memory, so the load's second look reads the disk too.
  const [cache, pause] = pausingTab(2, { memory: { maxBytes: 1 } })
  const load = cache.load('k', () => 'loaded')
  await pause.started
  await cache.set('k', 'set')
  pause.resolve()
  expect(['loaded', 'set']).toContain(await load)
})

test('a watch shows a value that failed to deserialize once, when a later read has it', async () => {
  await tab().set('k', 1)
  const deserialize = vi.fn(value => value).mockRejectedValueOnce(new Error('The key is locked'))
  const cache = tab({ serialize: value => value, deserialize })
  const failed = new Promise(resolve => cache.on('error', resolve))
  let shown
  cache.watch('k').subscribe(value => (shown = value))
  await failed
  expect(await cache.get('k')).toBe(1)
  await until(() => expect(shown).toBe(1))
})

test.each([
  ['ends', pause => pause.resolve(), 'stored'],
  ['hangs', () => vi.advanceTimersByTimeAsync(1000), undefined],
])('close() waits for a deserialize that %s, and leaves no timer', async (_, end, value) => {
  await tab().set('k', 'stored')
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  const closed = vi.spyOn(IDBDatabase.prototype, 'close')
  const [cache, pause] = pausingTab(1, { storageTimeout: 1000 })
  const read = cache.get('k')
  await pause.started
  const timersLeft = cache.close().then(() => vi.getTimerCount())
  do await new Promise(setImmediate)
  while (!closed.mock.calls.length)
  await end(pause)
  expect([await timersLeft, await read]).toEqual([0, value])
})

test("loadMany's hardTimeout runs from its loader's call, and not while a key is still being read", async () => {
  await tab().set('slow', 'stale', { ttl: 1 })
  scene.time += 2
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  const [[cache, pause], source] = [pausingTab(1), gate()]
  let failure
  cache.loadMany(['absent', 'slow'], source.loader, { hardTimeout: 100 }).catch(error => (failure = error))
  while (!(await cache.stats()).loads) await new Promise(setImmediate)
  await vi.advanceTimersByTimeAsync(500)
  expect([failure, source.calls]).toEqual([undefined, 0])
  pause.resolve()
  await source.started
  await vi.advanceTimersByTimeAsync(99)
  expect(failure).toBeUndefined()
  await vi.advanceTimersByTimeAsync(1)
  expect([failure.code, source.context.signal.aborted]).toEqual(['load-timeout', true])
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
