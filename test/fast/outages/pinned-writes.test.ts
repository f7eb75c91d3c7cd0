// A pinned `set` that fails during an outage is still owed to the disk.
import { describe, expect, test, vi } from 'vitest'
import {
  abortPuts,
  breakOpen,
  closeConnections,
  connected,
  cutOff,
  holdRetries,
  loseAcknowledgement,
} from '../../support/faults.js'
import { deafTab, gate, range, record, rows, scene, storedText, tab, until } from '../../support/tabs.js'

const PINNED = { pinned: true }
const MEBIBYTE = 2 ** 20
const JSON_CODEC = { serialize: async value => JSON.stringify(value), deserialize: text => JSON.parse(text) }

/** The disk has 'older' under 'k', and the first tab is cut off from it until `recover()`. */
async function outage(open = tab, options = {}) {
  const [cache, other] = await connected(open(options), tab(options))
  await cache.set('k', 'older', { ...PINNED, tags: ['old'] })
  await other.sync()
  const fault = await cutOff(cache)
  scene.time++
  const recover = async () => {
    fault.stop()
    await cache.sync()
    await cache.flush()
    expect(cache.status.state).toBe('persistent')
  }
  /** What that tab has for a key, and what a new one finds. */
  const seen = async (key = 'k') => [await cache.get(key), await tab(options).get(key)]
  return { cache, other, fault, recover, seen }
}

/** Has a tab write other keys until the database has one more checkpoint. */
async function checkpoint(cache) {
  const latest = async () => new Map((await rows()).journal).get('head').checkpoint
  const before = await latest()
  while ((await latest()) === before) await cache.setMany(range(1000).entries())
}

describe('is committed when the disk is back', () => {
  test('with the age, lifetime and tags of its call', async () => {
    const { cache, recover } = await outage()
    const mtime = scene.time
    expect(await cache.set('k', 'draft', { ...PINNED, ttl: 500, tags: ['new'] })).toBe(false)
    expect([cache.getSync('k'), await cache.keys()]).toEqual(['draft', ['k']])
    scene.time += 100
    await recover()
    const entry = { value: 'draft', mtime, expires: mtime + 500, tags: ['new'], pinned: true }
    expect([await cache.getEntry('k'), await tab().getEntry('k')]).toMatchObject([entry, entry])
  })

  test('with no further call, and other tabs hear of it', async () => {
    const { cache, other, fault } = await outage()
    const heard = record(other, 'set')
    await cache.set('k', 'draft', PINNED)
    fault.stop()
    await vi.advanceTimersByTimeAsync(1000)
    await until(() => expect(heard).toMatchObject([{ key: 'k', source: 'remote' }]))
    expect(await other.get('k')).toBe('draft')
  })

  test('by close', async () => {
    const { cache, fault } = await outage()
    await cache.set('k', 'draft', PINNED)
    fault.stop()
    await cache.close()
    expect(await tab().get('k')).toBe('draft')
  })

  test('though memory had no room for it', async () => {
    const { cache, recover, seen } = await outage(tab, { memory: { maxEntries: 1 } })
    await cache.set('k', 'draft', PINNED)
    await cache.setMany(range(5).entries())
    await recover()
    expect(await seen()).toEqual(['draft', 'draft'])
  })

  test('by a tab that had never connected', async () => {
    const [other] = await connected(tab())
    await other.set('k', 'older', PINNED)
    scene.time++
    const fault = breakOpen('fail')
    const cache = tab()
    expect(await cache.set('k', 'draft', PINNED)).toBe(false)
    fault.stop()
    await cache.sync()
    expect(await tab().get('k')).toBe('draft')
  })

  test('after commits that failed on a disk that still read', async () => {
    const [cache] = await connected(tab())
    const fault = abortPuts('UnknownError')
    expect(await cache.set('k', 'draft', PINNED)).toBe(false)
    fault.stop()
    await cache.sync()
    expect(await tab().get('k')).toBe('draft')
  })

  test('though another tab has changed other keys, tags and prefixes', async () => {
    const { cache, other, recover, seen } = await outage()
    await cache.set('k', 'draft', { ...PINNED, tags: ['new'] })
    await other.setMany(range(100).entries())
    await Promise.all([other.delete(1), other.deleteByTag('else'), other.deleteByPrefix('else')])
    await recover()
    expect(await seen()).toEqual(['draft', 'draft'])
  })

  test('as the last of several', async () => {
    const { cache, recover, seen } = await outage()
    for (const value of ['one', 'two', 'three']) await cache.set('k', value, PINNED)
    await recover()
    expect(await seen()).toEqual(['three', 'three'])
  })

  test.each([
    ['delete', 'k'],
    ['deleteByTag', 'old'],
    ['clear', undefined],
  ])('after an earlier %s that failed too, whose value is gone', async (method, argument) => {
    const { cache, recover, seen } = await outage()
    await expect(cache[method](argument)).rejects.toMatchObject({ code: 'storage' })
    await cache.set('k', 'draft', { ...PINNED, tags: ['old'] })
    await recover()
    expect(await seen()).toEqual(['draft', 'draft'])
    expect(await storedText()).not.toContain('older')
  })

  test('ahead of an update, which builds on it', async () => {
    const { cache, fault, seen } = await outage()
    await cache.set('k', 'draft', PINNED)
    fault.stop()
    await Promise.all([cache.sync(), cache.flush()])
    await cache.update('k', value => `${value}, edited`)
    expect(await seen()).toEqual(['draft, edited', 'draft, edited'])
  })

  test.each(['cache', 'other'])('as stale, if it was expired meanwhile by %s', async who => {
    const tabs = await outage()
    await tabs.cache.set('k', 'draft', PINNED)
    await tabs[who].expire('k').catch(() => {})
    await tabs.recover()
    expect(await tab().getEntry('k')).toMatchObject({ value: 'draft', stale: true })
  })

  test('in the form that serialize gives', async () => {
    const { cache, recover, seen } = await outage(tab, JSON_CODEC)
    expect(await cache.set('k', { text: 'draft' }, PINNED)).toBe(false)
    await recover()
    expect(await seen()).toEqual([{ text: 'draft' }, { text: 'draft' }])
    expect(await tab().get('k')).toBe('{"text":"draft"}')
  })

  test('though the disk failed before serialize had finished', async () => {
    const serializing = gate()
    const [cache] = await connected(tab({ ...JSON_CODEC, serialize: serializing.loader }))
    const fault = await cutOff(cache)
    const setting = cache.set('k', 'draft', PINNED)
    await serializing.started
    await vi.advanceTimersByTimeAsync(1000)
    await cache.flush()
    serializing.resolve('"draft"')
    expect(await setting).toBe(false)
    fault.stop()
    await cache.sync()
    expect(await tab(JSON_CODEC).get('k')).toBe('draft')
  })

  test("though this tab's earlier set had landed unacknowledged", async () => {
    const [cache] = await connected(tab())
    const fault = breakOpen('fail')
    loseAcknowledgement()
    expect(await cache.set('k', 'first', PINNED)).toBe(false)
    scene.time++
    expect(await cache.set('k', 'second', PINNED)).toBe(false)
    fault.stop()
    await cache.sync()
    expect([await cache.get('k'), await tab().get('k')]).toEqual(['second', 'second'])
  })

  /** What two tabs read after a change has landed unacknowledged, and a pinned set has failed behind it. */
  async function setAfterLost(cache, change) {
    const fault = breakOpen('fail')
    const lost = loseAcknowledgement()
    await change().catch(() => {})
    expect([lost.fired, cache.status.state]).toEqual([1, 'memory'])
    scene.time++
    expect(await cache.set('k', 'second', PINNED)).toBe(false)
    fault.stop()
    await cache.sync()
    return [await cache.get('k'), await tab().get('k')]
  }

  test("though this tab's earlier set, which made the database, had landed unacknowledged", async () => {
    holdRetries()
    const cache = tab()
    await cache.peek('k')
    expect(await setAfterLost(cache, () => cache.set('k', 'first'))).toEqual(['second', 'second'])
  })

  test("though this tab's earlier clear had landed unacknowledged", async () => {
    const [cache] = await connected(tab())
    expect(await setAfterLost(cache, () => cache.clear())).toEqual(['second', 'second'])
  })

  test('though the first write after the outage is too large for the quota', async () => {
    const { cache, fault, recover } = await outage()
    await cache.set('k', 'draft', PINNED)
    fault.stop()
    abortPuts('QuotaExceededError', { when: row => row.keys?.includes('video') })
    expect(await cache.set('video', 'x'.repeat(100_000))).toBe(false)
    await recover()
    expect(await tab().get('k')).toBe('draft')
  })

  test('though a load of it followed a large commit of other keys by another tab', async () => {
    const { cache, other, recover } = await outage()
    await cache.set('k', 'draft', PINNED)
    const resets = record(cache, 'reset')
    await other.setMany(range(100).entries())
    await until(() => expect(resets).toHaveLength(1))
    await cache.load('k', () => 'blank')
    await recover()
    expect(await tab().get('k')).toBe('draft')
  })

  test('but not once another tab has removed the older value for a result that it could not store', async () => {
    const [cache, other] = await connected(deafTab(), deafTab())
    await cache.set('k', 'older', { ...PINNED, ttl: 0 })
    await other.sync()
    const fault = await cutOff(cache)
    closeConnections(1)
    await other.sync()
    await other.load('k', () => 'loaded')
    scene.time++
    await cache.set('k', 'draft', PINNED)
    fault.stop()
    await other.sync()
    await cache.sync()
    expect(await tab().get('k')).toBeUndefined()
  })
})

describe.each([
  ['messages', tab],
  ['no messages', deafTab],
])('with %s, it is called off by another tab', (_, open) => {
  test.each([
    ['set', other => other.set('k', 'theirs'), 'theirs'],
    ['update', other => other.update('k', () => 'theirs'), 'theirs'],
    ['delete', other => other.delete('k')],
    ['deleteByTag of its tag', other => other.deleteByTag('new')],
    ["deleteByTag of the older value's tag", other => other.deleteByTag('old')],
    ['deleteByPrefix', other => other.deleteByPrefix('k')],
    ['clear', other => other.clear()],
  ])('%s', async (_, change, left = undefined) => {
    const { cache, other, recover, seen } = await outage(open)
    await cache.set('k', 'draft', { ...PINNED, tags: ['new'] })
    scene.time++
    await change(other)
    await recover()
    expect(await seen()).toEqual([left, left])
    expect(await storedText()).not.toContain('draft')
  })

  test('that wrote first, while this one could not see it', async () => {
    const { cache, other, recover, seen } = await outage(open)
    await other.set('k', 'theirs')
    scene.time++
    await cache.set('k', 'draft', PINNED)
    await recover()
    expect(await seen()).toEqual(['theirs', 'theirs'])
  })
})

test.each([
  ['delete', cache => cache.delete('k')],
  ['deleteByTag', cache => cache.deleteByTag('new')],
  ['clear', cache => cache.clear()],
  ['set that is not pinned', cache => cache.set('k', 'later')],
])("it is called off by its own tab's %s", async (_, change) => {
  const { cache, recover } = await outage()
  await cache.set('k', 'draft', { ...PINNED, tags: ['new'] })
  await change(cache).catch(() => {})
  expect(cache.getSync('k')).not.toBe('draft')
  await recover()
  expect(await tab().get('k')).toBeUndefined()
  expect(await storedText()).not.toContain('draft')
})

test("with no BroadcastChannel, an awaited read of it sees another tab's later write", async () => {
  vi.stubGlobal('BroadcastChannel', undefined)
  const [cache, other] = await connected(tab(), tab())
  const fault = abortPuts('UnknownError', { when: row => row.values?.includes('draft') })
  expect(await cache.set('k', 'draft', PINNED)).toBe(false)
  await cache.flush()
  await cache.peek('absent')
  scene.time++
  expect(await other.set('k', 'theirs')).toBe(true)
  fault.stop()
  expect(await cache.get('k')).toBe('theirs')
})

describe('setMany', () => {
  const pinned = entries => [Object.entries(entries), PINNED]

  test('lands in one commit', async () => {
    const { cache, recover } = await outage()
    expect(await cache.setMany(...pinned({ k: 1, second: 2 }))).toBe(false)
    await recover()
    const written = (await rows()).journal.flatMap(([, row]) => (row.written ? [row.written.keys] : []))
    expect(written).toContainEqual(['k', 'second'])
    expect(await tab().getMany(['k', 'second'])).toEqual([1, 2])
  })

  test("gives way to another tab's write of one key, as if it had come first", async () => {
    const { cache, other, recover } = await outage()
    await cache.setMany(...pinned({ k: 1, second: 2 }))
    await other.set('k', 'theirs')
    await recover()
    expect(await tab().getMany(['k', 'second'])).toEqual(['theirs', 2])
  })

  test('owes its other entries along with a pinned one', async () => {
    const { cache, recover, seen } = await outage()
    await cache.setMany([
      ['k', 'plain'],
      ['second', 'draft', PINNED],
    ])
    await recover()
    expect([await seen('k'), await seen('second')]).toEqual([
      ['plain', 'plain'],
      ['draft', 'draft'],
    ])
  })

  test('stores none of its values if one turns out not to clone', async () => {
    const { cache, recover } = await outage()
    await cache.setMany(...pinned({ debit: -5, credit: new Proxy({}, {}) })).catch(() => {})
    await recover()
    expect(await tab().getMany(['debit', 'credit'])).toEqual([undefined, undefined])
  })
})

describe('the older value is removed, and the new one is not stored', () => {
  const sized = { sizeOf: value => value.mebibytes * MEBIBYTE || 1 }

  test('past 16 MiB owed, while what was owed before is', async () => {
    const { cache, recover } = await outage(tab, sized)
    await cache.set('first', { mebibytes: 10 }, PINNED)
    await cache.set('second', { mebibytes: 6 }, PINNED)
    await cache.set('k', 'one byte more', PINNED)
    await recover()
    expect(await tab().keys()).toEqual(['first', 'second'])
    expect(await cache.get('k')).toBe('one byte more')
  })

  test('for all of a setMany that would pass the bound', async () => {
    const { cache, recover } = await outage(tab, sized)
    await cache.setMany(Object.entries({ k: { mebibytes: 9 }, second: { mebibytes: 9 } }), PINNED)
    await recover()
    expect(await tab().keys()).toEqual([])
  })

  test('but a value that replaces an owed one takes its room', async () => {
    const { cache, recover } = await outage(tab, sized)
    for (const edit of range(3)) await cache.set('k', { mebibytes: 10, edit }, PINNED)
    await recover()
    expect(await tab().get('k')).toMatchObject({ edit: 2 })
  })

  test('if the quota refused it', async () => {
    const [cache] = await connected(tab())
    await cache.set('k', 'older', PINNED)
    const fault = abortPuts('QuotaExceededError')
    expect(await cache.set('k', 'draft', PINNED)).toBe(false)
    fault.stop()
    await cache.sync()
    expect(await tab().get('k')).toBeUndefined()
  })

  test('if the journal no longer goes back to what this tab last saw', async () => {
    const { cache, other, fault, recover } = await outage(deafTab)
    await cache.set('k', 'draft', PINNED)
    fault.stop()
    await checkpoint(other)
    await checkpoint(other)
    await recover()
    expect(await cache.get('k')).not.toBe('older')
    expect(await tab().get('k')).toBeUndefined()
  })

  test('if a checkpoint hides what happened before this tab first connected', async () => {
    const [other] = await connected(tab())
    await other.set('k', 'older', PINNED)
    scene.time++
    const fault = breakOpen('fail')
    const cache = deafTab()
    expect(await cache.set('k', 'draft', PINNED)).toBe(false)
    fault.stop()
    await checkpoint(other)
    expect(cache.status.state).toBe('memory')
    await cache.sync()
    expect([await cache.get('k'), await tab().get('k')]).not.toContain('older')
  })

  test("if a full disk kept another tab's delete out of the journal", async () => {
    const { cache, other, fault, recover, seen } = await outage(deafTab)
    await cache.set('k', 'draft', PINNED)
    fault.stop()
    const [witness] = await connected(deafTab())
    const written = record(witness, 'set')
    scene.time++
    const full = abortPuts('QuotaExceededError')
    expect(await other.delete('k')).toBe(true)
    await other.close()
    full.stop()
    await recover()
    await witness.sync()
    expect([await seen(), written]).toEqual([[undefined, undefined], []])
  })
})

test("is given up if a checkpoint hides what followed this tab's unacknowledged clear", async () => {
  const [cache, other] = await connected(deafTab(), deafTab())
  holdRetries()
  const fault = breakOpen('fail')
  loseAcknowledgement()
  await expect(cache.clear()).rejects.toThrow()
  scene.time++
  expect(await cache.set('k', 'draft', PINNED)).toBe(false)
  scene.time++
  await other.set('k', 'theirs')
  fault.stop()
  await checkpoint(other)
  expect(cache.status.state).toBe('memory')
  await cache.sync()
  expect([await cache.get('k'), await tab().get('k')]).toEqual(['theirs', 'theirs'])
})

test('an earlier failed expire still holds when it is called off', async () => {
  const { cache, other, recover } = await outage(deafTab)
  await other.set('k', 'theirs')
  scene.time++
  await cache.set('k', 'plain')
  await expect(cache.expire('k')).rejects.toThrow()
  await cache.set('k', 'draft', PINNED)
  await recover()
  expect(await tab().getEntry('k')).toMatchObject({ value: 'theirs', stale: true })
})

test("the older value still goes if another tab's late delete calls it off but spares that value", async () => {
  holdRetries()
  const [cache, other, late] = await connected(deafTab(), deafTab(), deafTab())
  const lateFault = await cutOff(late)
  await expect(late.deleteByPrefix('k')).rejects.toThrow()
  lateFault.stop()
  scene.time++
  await other.set('k', 'older')
  await cache.sync()
  const fault = await cutOff(cache)
  await cache.set('k', 'draft', PINNED)
  fault.stop()
  await late.sync()
  expect(await other.get('k')).toBe('older')
  await cache.sync()
  expect([await cache.get('k'), await tab().get('k')]).toEqual([undefined, undefined])
})

test("stays on disk when it is committed along with an earlier clear that spares another tab's entry", async () => {
  const { cache, other, recover, seen } = await outage(deafTab)
  await expect(cache.clear()).rejects.toThrow()
  await cache.set('k', 'draft', PINNED)
  scene.time++
  await other.set('later', 1)
  await recover()
  await cache.set('unrelated', 1)
  expect([await seen(), await seen('later')]).toEqual([
    ['draft', 'draft'],
    [1, 1],
  ])
})
