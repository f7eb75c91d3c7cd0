// New entries are committed while a large directory is still loading, if they surely fit.
import { describe, expect, test, vi } from 'vitest'
import { answer, installLocks, range, raw, releasedTab, tab } from '../../support/tabs.js'

const COUNT = 12_000
const SIZE = 10
const SIZED = { sizeOf: value => value.size ?? SIZE }
const readHead = () => raw(({ journal }) => answer(journal.get('head')))
const editHead = async change => {
  const head = await readHead()
  await raw(({ journal }) => journal.put(change(head), 'head'))
}

/** Leaves a checkpoint of the keys from 0 to `COUNT`, and no tab open. */
async function fill(disk = {}, open = tab) {
  const cache = open({ ...SIZED, disk })
  await cache.setMany(range(COUNT).map(key => [key, `value ${key}`, { tags: [key % 2 ? 'odd' : 'even'] }]))
  await cache.close()
  expect(await readHead()).toMatchObject({ entries: COUNT })
}

/** Opens a tab and makes a call at once. `isAhead` says whether that had committed before the directory loaded. */
async function openAnd(call, options) {
  installLocks()
  const cache = tab({ ...SIZED, ...options })
  const result = await call(cache)
  return { cache, result, isAhead: cache.stats().disk.entries === 0 }
}

const miss = cache => cache.load('new', () => 'loaded', { tags: ['odd'] })

async function usage(cache = tab(SIZED)) {
  await cache.sync()
  const { entries, bytes } = cache.stats().disk
  return { entries, bytes }
}

test('a load that misses commits first, and the directory then has it with all the rest', async () => {
  await fill()
  const { cache, result, isAhead } = await openAnd(miss)
  expect([result, isAhead]).toEqual(['loaded', true])
  for (const reader of [tab(SIZED), cache]) {
    expect(await reader.getMany(['new', 0, COUNT - 1])).toEqual(['loaded', 'value 0', `value ${COUNT - 1}`])
    expect(await usage(reader)).toEqual({ entries: COUNT + 1, bytes: (COUNT + 1) * SIZE })
    expect(await reader.keys({ tag: 'odd' })).toHaveLength(COUNT / 2 + 1)
  }
})

test("tabs that open together overwrite none of each other's pages", async () => {
  await fill()
  const tabs = range(3).map(() => tab(SIZED))
  const keys = tabs.map((_, index) => range(3).map(round => `${index}:${round}`))
  const loadAll = async (cache, index) => {
    for (const key of keys[index]) await cache.load(key, () => key)
  }
  await Promise.all(tabs.map(loadAll))
  expect(await tab(SIZED).getMany(keys.flat())).toEqual(keys.flat())
  for (const cache of tabs) expect((await usage(cache)).entries).toBe(COUNT + 9)
})

test('a load that replaces an entry waits for the directory, and counts it once', async () => {
  await fill()
  const { isAhead } = await openAnd(cache => cache.load(7, () => 'refreshed', { forceRefresh: true }))
  expect([isAhead, await usage()]).toEqual([false, { entries: COUNT, bytes: COUNT * SIZE }])
})

test("another tab's delete by tag still keeps the result from being stored", async () => {
  await fill()
  const other = tab(SIZED)
  await other.sync()
  const loader = () => other.deleteByTag('red').then(() => 'outdated')
  await openAnd(cache => cache.load('new', loader, { tags: ['red'] }))
  expect(await tab(SIZED).get('new')).toBeUndefined()
})

describe.each([
  ['entries', room => ({ maxEntries: COUNT + room })],
  ['bytes', room => ({ maxBytes: (COUNT + room) * SIZE })],
])('the limit on %s holds', (_, withRoomFor) => {
  const full = room => ({ entries: COUNT + room, bytes: (COUNT + room) * SIZE })

  test('when there is just room', async () => {
    await fill(withRoomFor(1))
    const { isAhead } = await openAnd(miss)
    expect([isAhead, await usage()]).toEqual([true, full(1)])
  })

  test('when there is none, and the least recently used goes', async () => {
    await fill(withRoomFor(0))
    const { isAhead } = await openAnd(miss)
    expect([isAhead, await usage()]).toEqual([false, full(0)])
    expect(await tab(SIZED).getMany([0, 1, 'new'])).toEqual([undefined, 'value 1', 'loaded'])
  })

  test('when commits since the checkpoint have taken the room', async () => {
    await fill(withRoomFor(1))
    await tab(SIZED).set('last', 'value')
    const { isAhead } = await openAnd(miss)
    expect([isAhead, await usage()]).toEqual([false, full(1)])
  })

  test('when tabs that open together race for the last room', async () => {
    await fill(withRoomFor(1))
    await Promise.all(range(3).map(index => tab(SIZED).load(`new ${index}`, () => 'loaded')))
    expect(await usage()).toEqual(full(1))
  })

  test('when the tab that opens lowers it', async () => {
    await fill()
    await openAnd(miss, { disk: withRoomFor(-5) })
    expect(await usage()).toEqual(full(-5))
  })
})

describe('beside the released version', () => {
  test('which reads all that was committed ahead, open or not at the time', async () => {
    await fill()
    const open = releasedTab(SIZED)
    await open.sync()
    expect((await openAnd(miss)).isAhead).toBe(true)
    const keys = [...range(COUNT), 'new']
    for (const released of [open, releasedTab(SIZED)]) {
      const errors = vi.fn()
      released.on('error', errors)
      expect(await released.getMany(keys)).toEqual([...range(COUNT).map(key => `value ${key}`), 'loaded'])
      expect(await usage(released)).toEqual({ entries: COUNT + 1, bytes: (COUNT + 1) * SIZE })
      expect(errors).not.toHaveBeenCalled()
    }
  })

  test('whose checkpoint does not say its bytes, so that a miss waits', async () => {
    await fill({}, releasedTab)
    expect(await readHead()).not.toHaveProperty('bytesAt')
    expect(await openAnd(miss)).toMatchObject({ result: 'loaded', isAhead: false })
  })

  test('whose checkpoint hands on the bytes of an earlier one, which are not believed', async () => {
    const maxBytes = 2 * COUNT * SIZE
    await fill({ maxBytes })
    const before = await readHead()
    const released = releasedTab(SIZED)
    await released.setMany(range(COUNT).map(key => [key, { size: 2 * SIZE }]))
    await released.close()
    const after = await readHead()
    expect([after.bytesAt, after.checkpoint > before.checkpoint]).toEqual([before.bytesAt, true])
    const { isAhead } = await openAnd(miss)
    expect([isAhead, (await usage()).bytes <= maxBytes]).toEqual([false, true])
  })
})

describe("the head's bytesAt", () => {
  test('names its checkpoint and the bytes there', async () => {
    await fill()
    const { checkpoint, bytesAt } = await readHead()
    expect(bytesAt).toEqual([checkpoint, COUNT * SIZE])
  })

  test.each([
    ['text', () => 'many'],
    ['null', () => null],
    ['too short', checkpoint => [checkpoint]],
    ['negative', checkpoint => [checkpoint, -1]],
  ])('is ignored if it is %s, and no entry is lost for it', async (_, damaged) => {
    await fill({ maxBytes: COUNT * SIZE })
    await editHead(head => ({ ...head, bytesAt: damaged(head.checkpoint) }))
    const { isAhead } = await openAnd(miss)
    expect([isAhead, await usage()]).toEqual([false, { entries: COUNT, bytes: COUNT * SIZE }])
  })
})
