import { describe, expect, test } from 'vitest'
import { eventually, range, useChromium } from '../../support/browser-lab/index.js'

const lab = useChromium()

/** Reads a key's memory at the first moment that the app's own code runs again, into the global `onWaking`. */
function readOnWaking(key) {
  const read = () => (globalThis.onWaking ??= { sync: cache.getSync(key), async: cache.get(key) })
  document.addEventListener('resume', read)
  addEventListener('pageshow', read)
}
const readsOnWaking = tab => tab.run(async () => [onWaking.sync, await onWaking.async])

describe('a frozen tab', () => {
  test('that is loading holds others up for lockTimeout at most, and stores nothing over them', async () => {
    const [frozen] = await lab.tabs(1, { lockTimeout: Number.MAX_SAFE_INTEGER })
    const [waiter] = await lab.tabs(1, { lockTimeout: 300 })
    await frozen.beginLoad('key')
    const thaw = await lab.devtools.freeze(frozen)
    expect(await waiter.run(() => cache.load('key', () => 'from the waiter'))).toBe('from the waiter')
    await waiter.cache.flush()
    expect(await waiter.events('error')).toEqual([])

    await thaw()
    await frozen.finishLoad('late')
    await frozen.cache.flush()
    expect(await frozen.cache.get('key')).toBe('from the waiter')
    expect(await waiter.stored()).not.toContain('late')
  })

  test('serves no outdated memory hit on waking, and keeps what is still right', async () => {
    const [frozen, other] = await lab.tabs(2)
    await frozen.cache.setMany([
      ['changed', 'old'],
      ['same', 1],
    ])
    await frozen.run(readOnWaking, 'changed')
    const thaw = await lab.devtools.freeze(frozen)
    await other.cache.set('changed', 'new')
    await thaw()
    expect(await readsOnWaking(frozen)).toEqual([undefined, 'new'])
    expect(await frozen.cache.getSync('same')).toBe(1)
  })

  test('catches up when the journal it had read is long gone', async () => {
    const [frozen, other] = await lab.tabs(2)
    await frozen.cache.setMany([
      ['changed', 'old'],
      ['deleted', 'old'],
      ['same', 'old'],
    ])
    const thaw = await lab.devtools.freeze(frozen)
    await other.cache.set('changed', 'new')
    await other.cache.delete('deleted')
    await other.run(() =>
      until(async () => {
        await cache.setMany(range(1000, i => [i, i]))
        return (await raw.rows()).journal[0][0] > 5
      }),
    )
    await thaw()
    expect(await frozen.cache.getMany(['changed', 'deleted', 'same', 999])).toEqual([
      'new',
      undefined,
      'old',
      999,
    ])
  })

  test('caught in the middle of its writes keeps no other tab waiting, and loses nothing', async () => {
    const [frozen, other] = await lab.tabs(2, { storageTimeout: 2000 })
    await frozen.run(() => {
      globalThis.last = -1
      globalThis.writing = (async () => {
        for (let i = 0; !globalThis.enough; i++) if (await cache.set('count', i)) last = i
      })()
    })
    for (const round of range(5)) {
      const thaw = await lab.devtools.freeze(frozen)
      expect(await other.cache.set('other', round)).toBe(true)
      await thaw()
      await frozen.run(from => ((from = last), until(() => last > from + 3)))
    }
    const last = await frozen.run(() => ((globalThis.enough = true), writing.then(() => last)))
    await other.cache.sync()
    expect(await other.cache.get('count')).toBe(last)
  })
})

test('logout: clear with loads running, writes queued and a tab frozen leaves nothing of the old user', async () => {
  const [frozen, busy, active] = await lab.tabs(3)
  await active.cache.setMany(
    range(50, i => [`ALICE-${i}`, 'ALICE']),
    { tags: ['ALICE'] },
  )
  for (const [i, tab] of [frozen, busy, active].entries()) {
    expect(await tab.cache.get('ALICE-0')).toBe('ALICE')
    await tab.beginLoad(`ALICE-loading-${i}`)
  }
  await frozen.run(readOnWaking, 'ALICE-0')
  const thaw = await lab.devtools.freeze(frozen)

  await active.run(() => {
    range(500, i => cache.set(`ALICE-queued-${i}`, 'ALICE'))
    return cache.clear({ abortLoads: true })
  })
  expect(await active.stored()).not.toContain('ALICE')
  await expect(active.finishLoad('ALICE')).rejects.toMatchObject({ code: 'load-aborted' })
  await busy.finishLoad('ALICE')
  await thaw()
  await frozen.finishLoad('ALICE')
  expect(await readsOnWaking(frozen)).toEqual([undefined, undefined])

  for (const tab of [frozen, busy, active]) {
    await tab.cache.flush()
    expect((await tab.cache.stats()).memory.entries).toBe(0)
    expect(await tab.cache.keys()).toEqual([])
  }
  expect(await active.stored()).not.toContain('ALICE')
})

describe('the back/forward cache', () => {
  async function usedTab() {
    const [tab] = await lab.tabs(1)
    await tab.run(async () => {
      await cache.load('key', () => 'old')
      await cache.update('count', () => 1)
      await cache.flush()
      await until(async () => !(await navigator.locks.query()).held.length)
      addEventListener('pageshow', event => (globalThis.restored = event.persisted))
    })
    return tab
  }
  const expectRestored = async tab =>
    expect(
      await tab.run(
        () => globalThis.restored ?? performance.getEntriesByType('navigation')[0].notRestoredReasons,
      ),
    ).toBe(true)

  test('keeps a page whose cache is idle while others write, and it wakes to no outdated hit', async () => {
    const [other] = await lab.tabs(1)
    const tab = await usedTab()
    await tab.run(readOnWaking, 'key')
    const goBack = await lab.navigateAway(tab)
    expect(await other.cache.set('key', 'new')).toBe(true)
    await goBack()
    await expectRestored(tab)
    expect(await readsOnWaking(tab)).toEqual([undefined, 'new'])

    await other.cache.set('key', 'newest')
    await eventually(() => tab.cache.get('key')).toBe('newest')
    expect(await tab.cache.set('after', 1)).toBe(true)
  })

  test('keeps a page that had a memory hit just before leaving', async () => {
    const [other] = await lab.tabs(1)
    const tab = await usedTab()
    await tab.run(() => addEventListener('beforeunload', () => void cache.getSync('key')))
    const goBack = await lab.navigateAway(tab)
    expect(await other.cache.set('key', 'new')).toBe(true)
    await goBack()
    await expectRestored(tab)
    expect(await tab.cache.get('key')).toBe('new')
  })

  test('evicts a page that listens on a channel of its own, which shows that the cache’s is closed', async () => {
    const [other] = await lab.tabs(1)
    const tab = await usedTab()
    await tab.run(() => void (new BroadcastChannel(raw.databaseName()).onmessage = () => {}))
    const goBack = await lab.navigateAway(tab)
    await other.cache.set('key', 'new')
    await goBack()
    expect(await tab.run(() => globalThis.restored)).toBeUndefined()
  })
})
