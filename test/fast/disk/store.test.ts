import { expect, test, vi } from 'vitest'
import { deafTab, gate, installLocks, range, record, rows, tab, until } from '../../support/tabs.js'

const value = i => ({ i, text: 'x'.repeat(900) })
const headOf = all => all.journal.find(([key]) => key === 'head')[1]
const commitsOf = all => all.journal.filter(([key]) => typeof key === 'number').map(([, row]) => row)

test('the writes of one tick share a commit and pages, and reads fetch each page once', async () => {
  const cache = tab()
  await Promise.all(range(160).map(i => cache.set(i, value(i))))
  const all = await rows()
  expect([commitsOf(all).length, all.pages.length]).toEqual([1, 13])
  const reader = tab()
  await reader.sync()
  const gets = vi.spyOn(IDBObjectStore.prototype, 'get')
  expect(await reader.getMany(range(160))).toEqual(range(160).map(value))
  expect(gets.mock.calls.filter(([key]) => Number.isInteger(key)).length).toBe(13)
})

test('100,000 unawaited writes complete in bounded batches, and a restart keeps their order', async () => {
  const cache = tab({ storageTimeout: 60_000 })
  const batches = []
  const { put } = IDBObjectStore.prototype
  IDBObjectStore.prototype.put = function (row, key) {
    if (row.written) batches.push(row.written.keys.length)
    return put.call(this, row, key)
  }
  const results = await Promise.all(range(100_000).map(i => cache.set(i, i))).finally(
    () => (IDBObjectStore.prototype.put = put),
  )
  expect(new Set(results)).toEqual(new Set([true]))
  expect([batches.reduce((a, b) => a + b), Math.max(...batches)]).toEqual([100_000, 2048])
  await cache.close()
  expect((await tab().keys()).every((key, i) => key === i)).toBe(true)
})

test('the first read after start-up needs one chunk, and sees the journal since', async () => {
  const first = tab()
  await first.setMany(range(5000).entries())
  await first.close()
  const second = tab()
  await Promise.all([second.set(1, 'new'), second.delete(2), second.expire(3)])
  expect(headOf(await rows()).chunks).toBe(10)

  const gets = vi.spyOn(IDBObjectStore.prototype, 'get')
  const chunksRead = () => gets.mock.calls.filter(([key]) => Array.isArray(key)).length
  for (const [key, expected] of [0, 'new', undefined, undefined, 4].entries()) {
    const cache = tab()
    gets.mockClear()
    expect([await cache.get(key), chunksRead()]).toEqual([expected, 1])
    await cache.close()
  }
})

test('churn leaves a short journal and little dead space, with every value intact', async () => {
  const cache = tab()
  const latest = range(400)
  await cache.setMany(latest.map(i => [i, value(i)]))
  for (const round of range(400)) {
    const keys = range(round % 3 ? 1 : 40).map(i => (round * 31 + i * i * 7) % 400)
    await cache.setMany(keys.map(key => [key, value((latest[key] = round))]))
  }
  await cache.close()
  const all = await rows()
  expect(headOf(all).floor).toBeGreaterThan(0)
  expect(commitsOf(all).length).toBeLessThan(300)
  expect(all.pages.flatMap(([, page]) => page.keys).length).toBeLessThan(2 * 400)
  expect(all.pages.length).toBeLessThan(100)
  expect(await tab().getMany(range(400))).toEqual(latest.map(value))
})

test('a tab that falls behind the journal forgets its memory, and fences its loads', async () => {
  const late = deafTab()
  const resets = record(late, 'reset')
  await late.set('held', 'old')
  const source = gate()
  const load = late.load('loading', source.loader)
  await source.started
  for (const round of range(2)) {
    const busy = tab()
    await Promise.all([
      busy.set('held', 'new'),
      round || busy.delete('loading'),
      busy.setMany(range(2000).entries()),
    ])
    await busy.close()
  }
  source.resolve('old')
  await load
  expect([await late.getMany(['held', 'loading']), resets.length]).toEqual([['new', undefined], 1])
})

test('a maintenance lock that is never released does not let the journal grow for ever', async () => {
  installLocks()
  const cache = tab()
  void navigator.locks.request(
    `tabcache:${JSON.stringify([cache.name, 'maintenance', ''])}`,
    {},
    gate().loader,
  )
  const write = () => cache.setMany(range(1000).entries())
  for (let left = 8; left--;) await write()
  expect(headOf(await rows()).checkpoint).toBe(0)
  for (let left = 8; left--;) await write()
  await until(async () => expect(headOf(await rows()).checkpoint).toBeGreaterThan(0))
})

test('uses reach the disk by themselves, and then an idle cache sets no timer', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  const cache = tab({ storageTimeout: Infinity })
  await cache.setMany(range(2).entries())
  cache.getSync(0)
  await until(async () =>
    expect((await vi.advanceTimersByTimeAsync(500), commitsOf(await rows())).at(-1).used).toEqual([0]),
  )
  await vi.advanceTimersByTimeAsync(5000)
  expect(vi.getTimerCount()).toBe(0)
})
