import { deleteCache } from 'tabcache'
import { describe, expect, test, vi } from 'vitest'
import {
  abortPuts,
  breakOpen,
  closeConnections,
  closeUnderTransaction,
  failReads,
  loseAcknowledgement,
} from '../../support/faults.js'
import { answer, range, raw, record, rows, scene, tab, until } from '../../support/tabs.js'

const states = events => events.map(({ state, reason }) => reason ?? state)
const stored = async entries => {
  const cache = tab()
  await cache.setMany(Object.entries(entries))
  await cache.close()
}

describe('a connection that dies', () => {
  test.each([
    ['transaction() throws', () => closeConnections(1)],
    ['it is closed, and its transaction hears nothing', closeUnderTransaction],
    ['a request fails', () => failReads('journal', 'getAll', 'UnknownError', 1)],
    ['a page fails to read', () => failReads('pages', 'get', 'UnknownError', 1)],
    ['the commit aborts', () => abortPuts('UnknownError', { times: 1 })],
    ['the commit aborts with no error', () => abortPuts(null, { times: 1 })],
  ])('is reopened once and the work replayed: %s', async (_, inject) => {
    await stored({ old: 1 })
    const cache = tab()
    await cache.sync()
    const statuses = record(cache, 'status')
    const opens = vi.spyOn(indexedDB, 'open')
    const fault = inject()
    const results = await Promise.all([cache.get('old'), ...range(20).map(i => cache.set(i, i))])
    expect(results).toEqual([1, ...range(20).map(() => true)])
    expect([fault.fired, opens.mock.calls.length, statuses]).toEqual([1, 1, []])
    expect(await tab().keys()).toHaveLength(21)
  })

  test('a commit that landed unacknowledged is not made twice', async () => {
    const cache = tab()
    await cache.set('n', 1)
    const fault = loseAcknowledgement()
    expect(await cache.update('n', n => n + 1)).toBe(2)
    expect([fault.fired, await tab().get('n')]).toEqual([1, 2])
  })

  test('nor is one that landed on its last try, beside a value that could be blamed for the failure', async () => {
    const cache = tab()
    await cache.set('n', 1)
    const aborts = abortPuts('UnknownError', { times: 2 })
    const { commit } = IDBTransaction.prototype
    let lost
    const commits = vi.spyOn(IDBTransaction.prototype, 'commit').mockImplementation(function () {
      commit.call(this)
      if (aborts.fired < 2) return
      commits.mockRestore()
      lost = loseAcknowledgement()
    })
    let pinning
    const result = await cache.update('n', n => {
      // Made as the update's own write is queued, so that they share a commit.
      pinning ??= cache.set('pinned', 1, { pinned: true })
      return n + 1
    })
    expect([result, await tab().get('n')]).toEqual([2, 2])
    expect([aborts.fired, lost.fired, await pinning]).toEqual([2, 1, true])
  })

  test('a failed read is not recorded as absence', async () => {
    await stored({ n: 100 })
    const cache = tab()
    const errors = record(cache, 'error')
    const fault = failReads('pages', 'get', 'UnknownError')
    expect(await cache.get('n')).toBeUndefined()
    expect([fault.fired, errors.map(error => error.code)]).toEqual([3, ['storage']])
    await expect(cache.update('n', (n = 0) => n + 1)).rejects.toMatchObject({ code: 'storage' })
    fault.stop()
    expect(await cache.get('n')).toBe(100)
  })

  test('a failed write is held in memory, and the older value goes once the disk allows', async () => {
    await stored({ a: 'older', b: 'older' })
    const cache = tab({ memory: { maxEntries: 1 } })
    const errors = record(cache, 'error')
    const fault = abortPuts('UnknownError')
    expect([await cache.set('a', 'newer'), await cache.get('a')]).toEqual([false, 'newer'])
    expect(errors).toMatchObject([{ code: 'storage', cause: { name: 'UnknownError' } }])
    await expect(cache.delete('b')).rejects.toMatchObject({ code: 'storage' })
    await cache.set('pushes a out of memory', 1)
    expect(await cache.getMany(['a', 'b'])).toEqual([undefined, undefined])
    fault.stop()
    await until(async () => expect((await rows()).pages).toEqual([]))
  })

  test('a value that the browser refuses fails alone', async () => {
    const cache = tab()
    const fault = abortPuts('UnknownError', { when: row => row.values?.[0] instanceof Blob })
    const results = await Promise.all([1, 2, new Blob(['x']), 4].map((value, key) => cache.set(key, value)))
    expect([results, cache.status.state]).toEqual([[true, true, false, true], 'persistent'])
    expect(fault.fired).toBeGreaterThan(0)
  })
})

describe.each([
  ['throws', () => breakOpen('throw'), 'storage'],
  ['fails', () => breakOpen('fail'), 'storage'],
  ['fails for quota', () => breakOpen('fail', 'QuotaExceededError'), 'quota'],
  ['never answers', () => breakOpen('hang'), 'storage-timeout'],
])('an open that %s', (_, inject, reason) => {
  test('leaves the cache working in memory, and nothing reverts when it recovers', async () => {
    await stored({ written: 'older', deleted: 'older', theirs: 'older', untouched: 'older' })
    const other = tab()
    await other.sync()
    const fault = inject()
    const cache = tab({ storageTimeout: 200 })
    const statuses = record(cache, 'status')
    expect(await cache.load('loaded', () => 1)).toBe(1)
    expect([await cache.set('written', 'newer'), await cache.set('theirs', 'mine')]).toEqual([false, false])
    await expect(cache.delete('deleted')).rejects.toMatchObject({ code: reason })
    expect([cache.getSync('loaded'), states(statuses)]).toEqual([1, [reason]])
    scene.time++
    await other.set('theirs', 'latest')

    expect(fault.fired).toBeGreaterThan(0)
    fault.stop()
    await until(() => expect(states(statuses)).toEqual([reason, 'persistent']))
    const keys = ['written', 'deleted', 'theirs', 'untouched']
    await cache.sync()
    expect(await cache.getMany(keys)).toEqual(['newer', undefined, 'latest', 'older'])
    expect(await tab().getMany(keys)).toEqual([undefined, undefined, 'latest', 'older'])
  })
})

test('an open that answers late is taken up', async () => {
  await stored({ a: 1 })
  const fault = breakOpen('hang')
  const cache = tab({ storageTimeout: 100 })
  expect([await cache.get('a'), cache.status.reason]).toEqual([undefined, 'storage-timeout'])
  fault.answerLate()
  await until(() => expect(cache.status.state).toBe('persistent'))
  expect(await cache.get('a')).toBe(1)
})

test("a tab without its disk still obeys another's clear", async () => {
  const other = tab()
  await other.sync()
  breakOpen('fail')
  const cache = tab()
  await cache.load('user', () => 'first')
  await other.clear()
  await until(() => expect(cache.getSync('user')).toBeUndefined())
})

test.each([
  ['is absent', () => vi.stubGlobal('indexedDB', undefined)],
  ['may not be used', () => breakOpen('throw', 'SecurityError')],
])('where IndexedDB %s, the cache works in memory and deletes succeed', async (_, prepare) => {
  prepare()
  const cache = tab()
  const statuses = record(cache, 'status')
  expect([await cache.set('a', 1), await cache.update('a', n => n + 1), await cache.keys()]).toEqual([
    false,
    2,
    ['a'],
  ])
  expect([await cache.delete('a'), await cache.clear()]).toEqual([true, undefined])
  expect(states(statuses)).toEqual(['unsupported'])
})

test('a transaction held open elsewhere is waited for only until the deadline', async () => {
  await stored({ a: 1 })
  const cache = tab({ storageTimeout: 200 })
  await cache.sync()
  let holding = true
  const held = raw(async ({ pages }) => {
    cache.wait = Promise.all([cache.get('a'), cache.set('b', 2)]).finally(() => (holding = false))
    while (holding) await answer(pages.get(0))
  })
  await held
  expect([await cache.wait, cache.status.reason]).toEqual([[undefined, false], 'storage-timeout'])
  await until(() => expect(cache.status.state).toBe('persistent'))
  expect(await cache.getMany(['a', 'b'])).toEqual([1, 2])
})

describe('other code', () => {
  test.each([
    ['upgrades the database', async name => (await answer(indexedDB.open(name, 2))).close()],
    ['stores a newer format', () => raw(({ journal }) => journal.put({ format: 2 }, 'head'))],
  ])('%s: it is left intact, and the cache runs in memory', async (_, change) => {
    const before = tab()
    await before.set('a', 1)
    await change(`tabcache:${scene.name}`)
    const intact = await rows()
    for (const cache of [before, tab()]) {
      expect([await cache.set('b', 1), await cache.update('b', n => n + 1)]).toEqual([false, 2])
      await expect(cache.clear()).rejects.toMatchObject({ code: 'newer-format' })
      expect(cache.status).toMatchObject({ state: 'memory', reason: 'newer-format' })
      await cache.close()
    }
    expect(await rows()).toEqual(intact)
  })

  test('opens the name first, and leaves an empty database', async () => {
    ;(await answer(indexedDB.open(`tabcache:${scene.name}`))).close()
    expect(await tab().set('a', 1)).toBe(true)
  })

  test('deletes the database: it stays gone until the next call, and the limits carry over', async () => {
    const cache = tab({ disk: { maxEntries: 2 } })
    await cache.set('a', 1)
    cache.getSync('a')
    await deleteCache(scene.name)
    expect(cache.getSync('a')).toBeUndefined()
    expect((await indexedDB.databases()).map(each => each.name)).not.toContain(`tabcache:${scene.name}`)
    await cache.setMany(range(3).entries())
    expect(await tab().keys()).toEqual([1, 2])
  })

  test('holds the database open: deleteCache says so', async () => {
    await stored({})
    const holder = await answer(indexedDB.open(`tabcache:${scene.name}`))
    await expect(deleteCache(scene.name, { storageTimeout: 10 })).rejects.toMatchObject({
      code: 'storage-timeout',
    })
    holder.close()
  })
})

test('close at any point settles every call, and leaves no timer or connection', async () => {
  for (const hops of range(25)) {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
    const cache = tab()
    const calls = Promise.allSettled([
      cache.set('a', hops),
      cache.get('a'),
      cache.load('b', () => 1, { forceRefresh: true, hardTimeout: 99, softTimeout: 99 }),
      cache.update('c', () => 1),
      cache.delete('d'),
    ])
    cache.watch('a').subscribe(() => {})
    for (let left = hops; left--;) await new Promise(setImmediate)
    await cache.close()
    for (const { reason } of await calls) expect(reason?.code ?? 'closed').toBe('closed')
    expect(vi.getTimerCount()).toBe(0)
    const { connections } = indexedDB._databases.get(`tabcache:${scene.name}`)
    expect(connections.filter(connection => !connection._closePending)).toEqual([])
    vi.useRealTimers()
  }
})

describe('a commit that landed unacknowledged, when what follows hides it', () => {
  test('an update is rejected rather than run again on its own result', async () => {
    const cache = tab()
    await cache.set('n', 1)
    const lost = loseAcknowledgement()
    const change = vi.fn(n => n + 1)
    const update = cache.update('n', n => (breakOpen('fail'), change(n)))
    await expect(update).rejects.toMatchObject({ code: 'storage' })
    expect([lost.fired, change.mock.calls.length]).toEqual([1, 1])
  })

  test('a set is not stored again after a clear', async () => {
    const [cache, other] = [tab(), tab()]
    await Promise.all([cache.sync(), other.sync()])
    loseAcknowledgement()
    const reopen = breakOpen('hang')
    const written = cache.set('k', 'old user')
    await until(() => expect(reopen.fired).toBe(1))
    expect(await other.get('k')).toBe('old user')
    await other.clear()
    reopen.answerLate()
    expect([await written, await other.get('k')]).toEqual([false, undefined])
  })
})

test.each([
  ['clear', cache => cache.clear()],
  ['deleteByTag', cache => cache.deleteByTag('t')],
])('a failed %s spares what another tab wrote after it', async (_, remove) => {
  const other = tab()
  await other.set('before', 1, { tags: ['t'] })
  const fault = breakOpen('fail')
  const cache = tab()
  await expect(remove(cache)).rejects.toMatchObject({ code: 'storage' })
  scene.time++
  await other.set('after', 1, { tags: ['t'] })
  fault.stop()
  await cache.sync()
  expect(await other.keys()).toEqual(['after'])
})
