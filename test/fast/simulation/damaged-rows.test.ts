import fc from 'fast-check'
import { beforeAll, describe, expect, test } from 'vitest'
import { decodeChunk, decodeCommit, decodeHead, decodePage, FORMAT, HEAD } from './product.js'
import { applyDamage, damage, isPlausible, junk } from './damage.js'
import { KEYS } from './plan.js'
import { fastCheckRuns } from './runs.js'
import { bundle } from './world/bundle.js'
import { rowOf } from './world/disk-state.js'
import { World } from './world/world.js'

const OPTIONS = { sizeOf: value => value.length }
const KINDS = {
  head: ['journal', key => key === HEAD],
  seal: ['journal', key => typeof key === 'string' && key !== HEAD],
  journal: ['journal', key => typeof key === 'number'],
  pages: ['pages', () => true],
  chunks: ['chunks', () => true],
}

let instantiate
beforeAll(async () => {
  instantiate = await bundle()
}, 60_000)

const isLaterFormat = row => Number.isSafeInteger(row?.format) && row.format > FORMAT
const rowsOf = (stores, kind) => [...stores[KINDS[kind][0]]].filter(([, { key }]) => KINDS[kind][1](key))

/**
 * A database with a checkpoint of several chunks and a journal after it, in which values have been replaced and
 * deleted. `writer` is up to date, and `behind` has heard nothing of the last commits.
 */
async function fill(seed) {
  const world = new World(instantiate, seed)
  const { scheduler } = world
  Object.assign(world.thresholds, { ROW_WEIGHT: 200, PAGE_ENTRIES: 3 })
  const [writer, behind] = [world.openTab(OPTIONS).cache, world.openTab(OPTIONS).cache]
  const latest = new Map()
  let count = 0
  const write = (keys, options) => {
    for (const key of keys) latest.set(key, `${typeof key} ${key}=${++count}`)
    return scheduler.settle(
      writer.setMany(
        keys.map(key => [key, latest.get(key)]),
        options,
      ),
    )
  }
  await write(KEYS, { tags: ['red'] })
  for (const key of KEYS.slice(0, 6)) await write([key], { ttl: 1e9, pinned: key === 7 })
  await scheduler.run(5000)
  await scheduler.settle(behind.getMany(KEYS))
  world.odds = { lostMessage: 1 }
  await write(KEYS.slice(0, 3), { tags: ['blue', 'red'] })
  latest.delete(KEYS[8])
  await scheduler.settle(writer.delete(KEYS[8]))
  await write([KEYS[9]])
  // With no row after it, a journal row that is gone would look like a commit that was never made.
  await scheduler.settle(writer.delete('absent'))
  world.odds = {}
  return { world, writer, behind, latest }
}

describe('a decoder', () => {
  const decoders = {
    head: row => decodeHead(row),
    journal: (row, key) => decodeCommit(row, key),
    pages: row => decodePage(row),
    chunks: row => decodeChunk(row),
  }
  let stores
  beforeAll(async () => {
    stores = (await fill(1)).world.storage.stores
  })

  test.each(Object.keys(decoders))('of %s takes true rows, refuses misshapen ones and never throws', kind => {
    const decode = decoders[kind]
    const rows = rowsOf(stores, kind).map(([, each]) => each)
    expect(rows.length).toBeGreaterThan(kind === 'head' ? 0 : 1)
    for (const { row, key } of rows) expect(decode(row, key)).toBeDefined()
    const property = fc.property(fc.constantFrom(...rows), damage, ({ row, key }, harm) => {
      const damaged = applyDamage(row, harm)
      fc.pre(!isLaterFormat(damaged.row))
      const decoded = decode(damaged.row, key)
      // A page's keys and values are judged one by one, as they are read.
      if (!isPlausible(damaged) && !(kind === 'pages' && damaged.names.length > 1))
        expect(decoded).toBeUndefined()
    })
    fc.assert(property, fastCheckRuns(3000))
    fc.assert(
      fc.property(junk, row => decode(row, 1) === undefined),
      fastCheckRuns(300),
    )
  })
})

describe('a cache', () => {
  const harms = kinds =>
    fc.array(fc.record({ kind: fc.constantFrom(...kinds), index: fc.nat(99), damage }), {
      minLength: 1,
      maxLength: 3,
    })
  const firstCalls = fc.constantFrom('get', 'keys', 'set', 'delete', 'load', 'update')

  /** Returns whether every row that it touched is now plainly damaged. */
  function harm({ storage }, harms) {
    let plain = true
    for (const { kind, index, damage } of harms) {
      const store = storage.stores[KINDS[kind][0]]
      const last = Math.max(...rowsOf(storage.stores, 'journal').map(([id]) => id))
      const rows = rowsOf(storage.stores, kind)
      if (!rows.length) continue
      const [id, { key, row }] = rows[index % rows.length]
      const damaged = applyDamage(row, damage)
      // Anything is a value, and a later format is left alone.
      const { names, was, is } = damaged
      const isValue = names.length > 1 ? is !== undefined : Array.isArray(is) && is.length === was?.length
      fc.pre(!(names[0] === 'values' && isValue))
      fc.pre(!isLaterFormat(damaged.row))
      const gone = damage.kind === 'remove' && !damaged.names.length
      if (gone) store.delete(id)
      else store.set(id, { key, row: damaged.row })
      plain &&= !isPlausible(damaged) && !(gone && kind === 'journal' && id === last)
    }
    return plain
  }

  async function survives(seed, harms, firstCall, starter) {
    const { world, writer, behind, latest } = await fill(seed)
    const { scheduler } = world
    const settle = promise => scheduler.settle(promise)
    expect(rowOf(world.storage.stores, 'journal', HEAD).chunks).toBeGreaterThan(1)
    const plain = harm(world, harms)
    const caches = [world.openTab(OPTIONS).cache, behind, writer]
    const errors = []
    for (const cache of caches) cache.on('error', error => errors.push(error.code))

    const first = caches[starter]
    const calls = { set: ['other', 'x'], keys: [], load: ['other', () => 'x'], update: ['other', () => 'x'] }
    await settle(first[firstCall](...(calls[firstCall] ?? ['other'])))
    let misses = 0
    for (const cache of caches) {
      await settle(cache.sync())
      for (const [index, value] of (await settle(cache.getMany(KEYS))).entries()) {
        const key = KEYS[index]
        if (value === undefined) misses += +latest.has(key)
        else if (plain) expect(value).toBe(latest.get(key))
        else expect(value).toMatch(`${typeof key} ${key}=`)
      }
    }

    // It must come to rest, and then work as before.
    await scheduler.run(60_000)
    const { steps } = scheduler
    await scheduler.run(600_000)
    expect(scheduler.steps).toBe(steps)
    if (!plain) await settle(first.clear())
    for (const [index, cache] of caches.entries()) {
      expect(await settle(cache.set(KEYS[index], 'new'))).toBe(true)
      expect(cache.status.state).toBe('persistent')
    }
    const restarted = world.openTab(OPTIONS).cache
    expect(await settle(restarted.getMany(KEYS.slice(0, 3)))).toEqual(['new', 'new', 'new'])
    if (plain) expect(errors.filter(code => code !== 'corrupt')).toEqual([])
    return { misses, errors }
  }

  test.each([['head', 'seal'], ['journal'], ['pages'], ['chunks'], Object.keys(KINDS)].map(kinds => [kinds]))(
    'with damaged rows among %j misses or starts afresh, and goes on working',
    async kinds => {
      let noticed = 0
      const property = fc.asyncProperty(
        fc.noShrink(fc.nat()),
        harms(kinds),
        firstCalls,
        fc.nat(2),
        async (...args) => {
          noticed += +((await survives(...args)).misses > 0)
        },
      )
      await fc.assert(property, fastCheckRuns(25))
      expect(noticed).toBeGreaterThan(0)
    },
    0,
  )

  test('with a damaged page serves the other pages', async () => {
    const { world, latest } = await fill(1)
    const { pages } = world.storage.stores
    const [id, { key, row }] = [...pages].findLast(([, { row }]) => row.keys.length > 1)
    pages.set(id, { key, row: 'junk' })
    const values = await world.scheduler.settle(world.openTab(OPTIONS).cache.getMany(KEYS))
    const isLost = key => row.values.includes(latest.get(key))
    expect(KEYS.some(isLost)).toBe(true)
    expect(values).toEqual(KEYS.map(key => (isLost(key) ? undefined : latest.get(key))))
  })
})
