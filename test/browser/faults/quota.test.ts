import { describe, expect, test } from 'vitest'
import { eventually, range, useChromium } from '../../support/browser-lab/index.js'

const lab = useChromium()
const QUOTA = 3_000_000

/** Opens tabs under a quota. It is set before any write, since Chromium remembers how much room it last saw. */
async function tabsWithQuota(count, options?) {
  const first = await lab.tab()
  await lab.devtools.setQuota(first, QUOTA)
  await first.start(options)
  return [first, ...(await lab.tabs(count - 1, options))]
}

/** Leaves room for nothing, and shows that with raw IndexedDB. */
async function fillDisk(tab) {
  await lab.devtools.setQuota(tab, 1)
  const put = size =>
    raw
      .transact('readwrite', ({ pages }) => void pages.put(noise(size), 'ballast'))
      .catch(error => error.name)
  // The large one makes Chromium look at the quota again.
  for (const size of [2 * QUOTA, 1]) expect(await tab.run(put, size)).toBe('QuotaExceededError')
}

const freeDisk = tab => lab.devtools.setQuota(tab, undefined)
const errorCodes = async tab => (await tab.events('error')).map(({ error }) => error.code)

/** Counts the transactions that the browser aborts for quota, in the global `refusals`. */
function countRefusals() {
  globalThis.refusals = 0
  const { transaction } = IDBDatabase.prototype
  replace(IDBDatabase.prototype, 'transaction', function (...args) {
    const tx = transaction.apply(this, args)
    tx.addEventListener('abort', () => tx.error?.name === 'QuotaExceededError' && refusals++)
    return tx
  })
}

describe('when the cache itself reaches the quota', () => {
  test('it evicts the least recently used and retries, sparing what is pinned', async () => {
    const [a, b] = await tabsWithQuota(2)
    await a.run(countRefusals)
    const stored = await a.run(async () => {
      const stored = [await cache.set('pinned', noise(200_000), { pinned: true })]
      for (const i of range(40)) stored.push(await cache.set(i, noise(200_000)))
      return stored
    })
    expect(await a.run(() => refusals)).toBeGreaterThan(0)
    expect(stored).toEqual(Array(41).fill(true))

    const [pinned, ...kept] = await b.cache.keys()
    expect(pinned).toBe('pinned')
    expect(kept.length).toBeGreaterThan(5)
    expect(kept).toEqual(range(40).slice(-kept.length))
    expect(await b.run(async keys => (await cache.getMany(keys)).every(Boolean), [pinned, ...kept])).toBe(
      true,
    )
    expect(await a.events('remove')).toMatchObject(range(40 - kept.length, key => ({ key, reason: 'evict' })))
  })

  test('sets that keep failing do not drain it, though deleting small rows frees nothing in Chromium', async () => {
    const [a, b] = await tabsWithQuota(2)
    await a.run(countRefusals)
    const acknowledged = await a.run(async () => {
      let acknowledged = 0
      for (const round of range(80)) {
        if (await cache.setMany(range(50, i => [`${round}:${i}`, noise(1000)]))) acknowledged += 50
      }
      return acknowledged
    })
    expect(await a.run(() => refusals)).toBeGreaterThan(0)
    const readable = await b.run(async () => (await cache.getMany(await cache.keys())).filter(Boolean).length)
    expect(readable).toBeGreaterThan(acknowledged / 3)
  })

  test('a value larger than the quota is refused, and costs no other entry', async () => {
    const [a, b] = await tabsWithQuota(2)
    await a.cache.setMany(range(20, i => [i, i]))
    const stored = await a.run(
      size => Promise.all([cache.set('huge', noise(size)), cache.set('small', 1)]),
      2 * QUOTA,
    )
    expect(stored).toEqual([false, true])
    expect(await a.events('error')).toMatchObject([{ error: { code: 'quota' } }])
    expect(await b.cache.keys()).toEqual([...range(20), 'small'])
  })
})

describe('on a disk with no room at all', () => {
  test('set resolves false and says why, and the older value is served nowhere again', async () => {
    const [a, b] = await tabsWithQuota(2)
    await a.cache.setMany(
      [
        ['key', 'older'],
        ['other', 1],
      ],
      { pinned: true },
    )
    await fillDisk(a)
    expect(await a.cache.set('key', 'newer')).toBe(false)
    expect(await errorCodes(a)).toContain('quota')
    expect(await a.cache.get('key')).toBe('newer')
    await a.cache.resize({ memory: { maxEntries: 1 } })
    expect(await a.cache.getMany(['other'])).toEqual([1])
    expect(await a.cache.get('key')).toBeOneOf(['newer', undefined])

    await freeDisk(a)
    await eventually(() => b.cache.sync().then(() => b.cache.peek('key'))).not.toBe('older')
    expect(await a.cache.set('key', 'newest')).toBe(true)
  })

  test('a tab that opens now reads what is stored, and its loaders run', async () => {
    const options = { disk: { maxEntries: 500 } }
    const [a] = await tabsWithQuota(1)
    await a.cache.set('key', 'stored')
    await fillDisk(a)
    const [late] = await lab.tabs(1, options)
    expect(await late.cache.get('key')).toBe('stored')
    await late.cache.flush()
    expect(await late.cache.keys()).toEqual(['key'])
    expect(await late.run(() => cache.load('loaded', () => 'value'))).toBe('value')
  })

  test('a first visit works in memory, and stores once there is room', async () => {
    const tab = await lab.tab()
    await lab.devtools.setQuota(tab, 1)
    await tab.start()
    expect(await tab.cache.set('key', 1)).toBe(false)
    expect(await errorCodes(tab)).toContain('quota')
    expect(await tab.cache.get('key')).toBe(1)
    await freeDisk(tab)
    await eventually(() => tab.cache.set('key', 2)).toBe(true)
    expect(await tab.status()).toEqual({ state: 'persistent' })
  })

  test('delete takes the value out of every row and tab, and spares pinned entries', async () => {
    const [a, b] = await tabsWithQuota(2)
    await a.cache.setMany([
      ['key', 'SECRET'],
      ['neighbour', 1],
      ['pinned', 2, { pinned: true }],
    ])
    await b.cache.get('key')
    await fillDisk(a)
    expect(await a.cache.delete('key')).toBe(true)
    expect(await a.stored()).not.toContain('SECRET')
    await eventually(() => b.cache.getSync('key')).toBeUndefined()
    expect(await b.cache.getMany(['key', 'pinned'])).toEqual([undefined, 2])
    expect(await b.cache.has('key')).toBe(false)
  })

  test('a tab that gets no message still sees that delete after sync', async () => {
    const [a] = await tabsWithQuota(1)
    const deaf = await lab.tab()
    await deaf.run(() => (remove('channel'), start().set('key', 'SECRET')))
    await fillDisk(a)
    await a.cache.delete('key')
    await deaf.cache.sync()
    expect(await deaf.cache.get('key')).toBeUndefined()
  })

  test('that delete beats a load running in another tab', async () => {
    const [a, b] = await tabsWithQuota(2)
    await a.cache.set('key', 'SECRET')
    await b.beginLoad('key', { forceRefresh: true })
    await fillDisk(a)
    await a.cache.delete('key')
    await lab.closeTab(a)
    await freeDisk(b)
    await b.finishLoad('SECRET')
    await b.cache.flush()
    expect(await b.stored()).not.toContain('SECRET')
  })

  test('clear empties every row and tab, as often as it is asked', async () => {
    const [a, b] = await tabsWithQuota(2)
    await a.cache.setMany(
      range(100, i => [`SECRET-${i}`, 'SECRET']),
      { pinned: true },
    )
    await b.cache.get('SECRET-0')
    await fillDisk(a)
    await a.cache.clear()
    expect(await a.stored()).not.toContain('SECRET')
    await eventually(() => b.cache.getSync('SECRET-0')).toBeUndefined()
    await b.cache.clear()
    expect(await b.cache.delete('absent')).toBe(false)
    expect(await b.cache.keys()).toEqual([])

    await freeDisk(a)
    expect(await b.cache.set('new', 1)).toBe(true)
    expect(await a.cache.get('new')).toBe(1)
  })

  test('a transaction rejects and changes nothing', async () => {
    const [a] = await tabsWithQuota(1)
    await a.cache.set('count', 1, { pinned: true })
    await fillDisk(a)
    await expect(a.run(() => cache.update('count', old => old + 1))).rejects.toMatchObject({ code: 'quota' })
    expect(await a.cache.get('count')).toBe(1)
    expect(await a.run(() => start().get('count'))).toBe(1)
  })
})
