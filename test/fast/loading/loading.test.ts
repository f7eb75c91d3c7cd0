import { CacheAbortError, CacheLoadError } from 'tabcache'
import { beforeEach, describe, expect, test, vi } from 'vitest'
import { deafTab, gate, installLocks, range, record, scene, tab, until } from '../../support/tabs.js'

let locks
beforeEach(() => void (locks = installLocks()))

describe('one load', () => {
  test.each([
    ['a value', 'v', {}],
    ['no such resource', undefined, {}],
    ['a value with no lifetime', 'v', { ttl: 0 }],
    ['a forced refresh', 'v', { forceRefresh: true }],
  ])('serves every caller in every tab: %s', async (_, value, options) => {
    const source = gate()
    const loads = [tab(), tab(), deafTab()].flatMap(cache =>
      range(3).map(() => cache.load('k', source.loader, options)),
    )
    await until(() => expect(locks.waiting()).toBe(2))
    source.resolve(value)
    expect(await Promise.all(loads)).toEqual(range(9).map(() => value))
    expect(source.calls).toBe(1)
    await until(() => expect(locks.held).toEqual([]))
  })

  test('different keys load in parallel, and a loader may call the cache', async () => {
    const cache = tab({ loader: key => `default ${key}` })
    const slow = gate()
    const first = cache.load(1, slow.loader)
    await slow.started
    expect(await cache.load('1', async () => `${await cache.load('inner')}!`)).toBe('default inner!')
    slow.resolve(1)
    expect(await first).toBe(1)
  })

  test('a stuck holder delays others by lockTimeout, in another tab or its own', async () => {
    const [holder, other] = [tab(), tab({ lockTimeout: 20 })]
    const stuck = gate()
    for (const [key, first] of [
      ['far', holder],
      ['near', other],
    ]) {
      const { calls } = stuck
      first.load(key, stuck.loader).catch(() => {})
      await until(() => expect(stuck.calls).toBe(calls + 1))
      const loader = vi.fn(() => 'mine')
      expect(await Promise.all([other.load(key, loader), other.load(key, loader)])).toEqual(['mine', 'mine'])
      expect(loader).toHaveBeenCalledTimes(1)
    }
  })

  test('two keys that load each other do not deadlock', async () => {
    const cache = tab({ lockTimeout: 20 })
    const a = cache.load('a', async () => `a${await cache.load('b', () => '.')}`)
    const b = cache.load('b', async () => `b${await cache.load('a', () => '.')}`)
    expect((await Promise.all([a, b])).join()).toMatch(/^ab?\.,ba?\.$/)
  })

  test('lock names keep keys apart and stay short', async () => {
    const cache = tab()
    const keys = [1, '1', '\ud800', '\ud801', '","load","1', 'k'.repeat(16_000), `${'k'.repeat(15_999)}j`]
    await Promise.all(keys.map(key => cache.load(key, () => 1)))
    expect(new Set(locks.names.map(name => name.toWellFormed())).size).toBe(keys.length)
    expect(Math.max(...locks.names.map(name => name.length))).toBeLessThanOrEqual(1024)
  })

  test('locks that refuse do not stop a load', async () => {
    locks.request = vi.fn(() => Promise.reject(new DOMException('no', 'SecurityError')))
    expect(await tab().load('k', () => 1)).toBe(1)
    expect(locks.request).toHaveBeenCalled()
  })
})

describe.each([
  ['set', cache => cache.set('key', 'set'), 'set'],
  ['delete', cache => cache.delete('key')],
  ['expire', cache => cache.expire('key')],
  ['deleteByTag', cache => cache.deleteByTag('late')],
  ['expireByTag', cache => cache.expireByTag('late')],
  ['deleteByPrefix', cache => cache.deleteByPrefix('k')],
  ['clear', cache => cache.clear()],
  ['update', cache => cache.update('key', () => 'set'), 'set'],
])('no resurrection after %s', (_, change, left) => {
  const places = ['the same tab', 'a tab whose messages are lost']
  const start = async place => {
    const cache = tab()
    const source = gate()
    const load = cache.load('key', source.loader)
    await source.started
    await change(place === places[0] ? cache : deafTab())
    const finish = () => {
      source.context.setTags(['late'])
      source.resolve('old')
      return load
    }
    return { cache, finish }
  }

  test.each(places)('in %s: the result is returned and not stored', async place => {
    const { cache, finish } = await start(place)
    expect(await finish()).toBe('old')
    expect([await cache.get('key'), await tab().get('key')]).toEqual([left, left])
  })

  test.each(places)('in %s: a later load does not join', async place => {
    const { cache, finish } = await start(place)
    const later = cache.load('key', () => 'new')
    await cache.sync()
    await finish()
    expect([await later, await tab().get('key')]).toEqual([left ?? 'new', left ?? 'new'])
  })
})

test('changes from before a load, and to other keys and tags, do not fence it', async () => {
  const [cache, other] = [deafTab(), tab()]
  await cache.sync()
  await other.delete('k')
  cache.delete('k')
  await cache.load('k', async (_, { setTags }) => {
    await Promise.all([other.deleteByTag('other'), cache.deleteByPrefix('x'), other.delete('j')])
    setTags(['mine'])
    return 1
  })
  expect(await other.getEntry('k')).toMatchObject({ value: 1, tags: ['mine'] })
})

test('a disk read does not bring a deleted value into memory', async () => {
  await tab().set('k', 1)
  const decoding = gate()
  const cache = tab({ validate: decoding.loader })
  const read = cache.get('k')
  await decoding.started
  await cache.delete('k')
  decoding.resolve(true)
  expect([await read, cache.getSync('k')]).toEqual([1, undefined])
})

describe('failure and abort', () => {
  test('a failure rejects every waiter, and is not cached', async () => {
    const cache = tab()
    const events = record(cache, 'load')
    const source = gate()
    const first = cache.load('k', source.loader)
    await source.started
    const second = cache.load('k', source.loader)
    const cause = new Error('down')
    source.reject(cause)
    for (const { reason } of await Promise.allSettled([first, second])) {
      expect(reason).toBeInstanceOf(CacheLoadError)
      expect(reason).toMatchObject({ code: 'load-failed', key: 'k', cause })
    }
    expect(await cache.load('k', () => 1)).toBe(1)
    expect([source.calls, events.map(event => event.error?.code)]).toEqual([1, ['load-failed', undefined]])
  })

  test("one caller's abort spares the others, and the last one's stops the loader", async () => {
    const cache = tab()
    const source = gate()
    const callers = range(2).map(() => new AbortController())
    const loads = callers.map(({ signal }) => cache.load('k', source.loader, { signal }))
    await source.started
    for (const [i, caller] of callers.entries()) {
      expect(source.context.signal.aborted).toBe(false)
      caller.abort(`reason ${i}`)
      await expect(loads[i]).rejects.toBe(`reason ${i}`)
    }
    expect(source.context.signal.aborted).toBe(true)
    await expect(cache.load('k', String, { signal: callers[0].signal })).rejects.toBe('reason 0')
    expect(await cache.load('k', () => 'anew')).toBe('anew')
  })

  test.each([
    ['load-aborted', cache => cache.clear({ abortLoads: true })],
    ['closed', cache => cache.close()],
  ])('running loads are rejected as %s', async (code, end) => {
    const cache = tab()
    const source = gate()
    const load = cache.load('k', source.loader).catch(error => error)
    await source.started
    await end(cache)
    expect(await load).toBeInstanceOf(CacheAbortError)
    expect(source.context.signal.reason).toMatchObject({ code, key: 'k' })
    await until(() => expect(locks.held).toEqual([]))
  })

  test('the hard timeout aborts the loader', async () => {
    const source = gate()
    await expect(tab().load('k', source.loader, { hardTimeout: 5 })).rejects.toMatchObject({
      code: 'load-timeout',
    })
    expect(source.context.signal.aborted).toBe(true)
  })

  test('a result that cannot be stored is refused by name', async () => {
    await expect(tab().load('k', () => ({ run() {} }))).rejects.toThrow('value.run is a Function')
  })
})

describe('stale entries', () => {
  const withStale = async options => {
    const cache = tab({ ttl: 100, ...options })
    await cache.set('k', 'stale', { tags: ['t'], pinned: true })
    scene.time += 100
    return cache
  }
  const failing = () => vi.fn(() => Promise.reject(new Error('down')))

  test('staleWhileRevalidate answers at once, and hands the refresh to waitUntil', async () => {
    const cache = await withStale({ staleWhileRevalidate: 50 })
    const source = gate()
    let refresh
    const load = cache.load('k', source.loader, { waitUntil: work => (refresh = work) })
    expect(refresh).toBeInstanceOf(Promise)
    expect([await load, await cache.load('k', source.loader)]).toEqual(['stale', 'stale'])
    source.resolve('new')
    await refresh
    expect(await tab().getEntry('k')).toMatchObject({ value: 'new', pinned: true })
    expect(source.calls).toBe(1)
    scene.time += 150
    expect(await cache.load('k', () => 'past the window')).toBe('past the window')
  })

  test('staleIfError stands in, with a pause that doubles, until its window ends', async () => {
    const cache = await withStale({ staleIfError: 1000, errorBackoff: 10 })
    const errors = record(cache, 'error')
    const loader = failing()
    const calls = []
    for (const step of [0, 9, 1, 19, 1]) {
      scene.time += step
      expect(await cache.load('k', loader)).toBe('stale')
      calls.push(loader.mock.calls.length)
    }
    expect([calls, errors.length]).toEqual([[1, 1, 2, 2, 3], 3])
    scene.time += 970
    await expect(cache.load('k', loader)).rejects.toBeInstanceOf(CacheLoadError)
  })

  test('a value deleted during the load does not stand in', async () => {
    const cache = await withStale({ staleIfError: Infinity })
    const load = cache.load('k', () => cache.clear().then(failing()))
    await expect(load).rejects.toBeInstanceOf(CacheLoadError)
  })

  test('the soft timeout serves stale while the load goes on', async () => {
    const cache = await withStale({ softTimeout: 5 })
    const source = gate()
    expect(await cache.load('k', source.loader)).toBe('stale')
    source.resolve('new')
    await until(() => expect(cache.getSync('k')).toBe('new'))
  })

  test('not modified renews the entry', async () => {
    const cache = await withStale()
    const loader = (_, { stale, notModified, setTtl }) => {
      expect(stale).toMatchObject({ value: 'stale', stale: true })
      setTtl(7)
      return notModified()
    }
    expect(await cache.load('k', loader)).toBe('stale')
    expect(await tab().getEntry('k')).toMatchObject({
      mtime: scene.time,
      expires: scene.time + 7,
      tags: ['t'],
    })
    await expect(cache.load('none', (_, context) => context.notModified())).rejects.toThrow(
      'needs a stale entry',
    )
  })

  test('skipStore leaves the entry as it is', async () => {
    const cache = await withStale()
    expect(await cache.load('k', (_, context) => (context.skipStore(), 'passing'))).toBe('passing')
    expect(await cache.getEntry('k')).toMatchObject({ value: 'stale' })
  })

  test('no such resource removes the entry, and is remembered for missingTtl', async () => {
    const cache = await withStale({ missingTtl: 10 })
    const removals = record(cache, 'remove')
    const loader = vi.fn()
    for (const each of [cache, cache, tab()]) expect(await each.load('k', loader)).toBeUndefined()
    expect(loader).toHaveBeenCalledTimes(1)
    expect([await cache.keys(), await cache.mtime('k'), await cache.getEntry('k')]).toEqual([
      [],
      undefined,
      undefined,
    ])
    expect(removals).toEqual([{ key: 'k', reason: 'replace', source: 'local' }])
    scene.time += 10
    expect(await cache.load('k', () => 'back')).toBe('back')
  })
})

test('a bound loader computes if absent, unless a value is stored, or always', async () => {
  const cache = tab()
  let runs = 0
  const count = () => ++runs
  const ifAbsent = cache.bindLoader(count)
  const unlessTwo = cache.bindLoader(count, { isFresh: entry => entry.value === 2 })
  const always = cache.bindLoader(count, { forceRefresh: true })
  const results = []
  for (const compute of [ifAbsent, ifAbsent, unlessTwo, unlessTwo, always, always])
    results.push(await compute('k'))
  expect(results).toEqual([1, 1, 2, 2, 3, 4])
  expect(await ifAbsent('k', { newerThan: ++scene.time })).toBe(5)
})

describe('loadMany', () => {
  test('asks once, for the keys that are neither stored nor being loaded', async () => {
    const [cache, other] = [tab(), tab()]
    await other.set('stored', 's')
    const [here, there] = [gate(), gate()]
    const running = [cache.load('here', here.loader), other.load('there', there.loader)]
    await Promise.all([here.started, there.started])
    const loader = vi.fn((keys, { contexts }) => {
      contexts.get('b').setTags(['t'])
      here.resolve('h')
      there.resolve('t')
      return new Map([['b', 'B']])
    })
    const values = await cache.loadMany(['b', 'stored', 'here', 'there', 'a', 'b'], loader)
    expect(values).toEqual(['B', 's', 'h', 't', undefined, 'B'])
    expect(loader.mock.calls.map(([keys]) => keys)).toEqual([['b', 'a']])
    expect(await other.keys({ tag: 't' })).toEqual(['b'])
    await Promise.all(running)
  })

  test('two tabs that ask in opposite orders load each key once', async () => {
    const asked = []
    const loader = keys => (asked.push(...keys), keys)
    const keys = range(20)
    const results = await Promise.all([
      tab().loadMany(keys, loader),
      tab().loadMany(keys.toReversed(), loader),
    ])
    expect([results, asked.length]).toEqual([[keys, keys.toReversed()], 20])
  })

  test('refuses a result of the wrong length, and passes on an abort', async () => {
    const cache = tab()
    await expect(cache.loadMany([1, 2], () => [1])).rejects.toThrow('a Map or an array of 2')
    const caller = new AbortController()
    const source = gate()
    const load = cache.loadMany([3, 4], source.loader, { signal: caller.signal })
    await source.started
    caller.abort('stop')
    await expect(load).rejects.toBe('stop')
    expect(source.context.signal.aborted).toBe(true)
  })
})

test('a value expired during the load still stands in for a failure', async () => {
  const cache = tab({ staleIfError: Infinity })
  await cache.set('k', 'stale', { ttl: 0 })
  expect(await cache.load('k', () => cache.expire('k').then(() => Promise.reject(new Error('down'))))).toBe(
    'stale',
  )
})

test('a missing resource that is not remembered takes no room', async () => {
  const cache = tab({ disk: { maxEntries: 1 } })
  await cache.set('kept', 1)
  await cache.load('none', () => undefined)
  expect([await cache.keys(), cache.stats().disk.entries]).toEqual([['kept'], 1])
})
