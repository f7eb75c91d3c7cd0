import { openDB } from 'idb'
import { beforeEach, expect, test, vi } from 'vitest'
import fixture from '../../fixtures/format-1.json'
import { answer, range, raw, record, rows, scene, tab } from '../../support/tabs.js'
import { FILLERS, TIME, values } from './contents.js'
import { fromTagged, toTagged } from './tagged.js'

const stored = fixture.map(([store, key, row]) => [store, key, fromTagged(row)])
const commits = stored
  .filter(([store, key]) => store === 'journal' && typeof key === 'number')
  .map(row => row[2])

beforeEach(async () => {
  scene.time = TIME + 1
  const database = await openDB(`tabcache:${scene.name}`, 1, {
    upgrade: created => ['journal', 'pages', 'chunks'].forEach(store => created.createObjectStore(store)),
  })
  for (const [store, key, row] of stored) await database.put(store, row, key)
  database.close()
})

test('the fixture has every kind of row and of change', () => {
  expect(stored.filter(([store]) => store === 'chunks')).toHaveLength(2)
  for (const field of ['used', 'fenced', 'tags', 'prefixes', 'expiredKeys', 'expiredTags'])
    expect(commits.some(row => row[field].length)).toBe(true)
  expect(commits.some(row => row.amended.keys.length)).toBe(true)
  expect(new Set(commits.flatMap(row => row.reasons))).toEqual(new Set([0, 1, 2, 3, 4, 8, 13]))
})

test('it opens whole, in order, with its limits', async () => {
  const cache = tab({ version: 2 })
  const errors = record(cache, 'error')
  const keys = [...values.keys(), 'pinned', ...range(FILLERS).slice(1), 'expired', 0]
  expect(await cache.keys()).toEqual(keys)
  expect(cache.stats().disk).toMatchObject({
    entries: keys.length + 3,
    maxEntries: keys.length + 3,
    maxBytes: 1_000_000,
  })
  expect(await toTagged(await cache.getMany(values.keys()))).toEqual(await toTagged([...values.values()]))
  expect(await cache.getMany(range(FILLERS))).toEqual(range(FILLERS))
  const pinned = { value: 1, mtime: TIME, expires: TIME + 5000, tags: ['a', 'b'], pinned: true, stale: false }
  expect(await cache.getEntry('pinned')).toMatchObject(pinned)
  expect(await cache.getEntry('expired')).toMatchObject({ value: 1, stale: true })
  const loader = vi.fn()
  expect([await cache.load('missing', loader), loader.mock.calls, errors]).toEqual([undefined, [], []])
  for (const version of [1, 'build-a']) expect(await tab({ version }).get(`version ${version}`)).toBe(version)
})

test('a first read finds each key in its chunk', async () => {
  for (const key of [...values.keys(), ...range(8)]) {
    const cache = tab({ version: 2 })
    expect(await cache.has(key)).toBe(true)
    await cache.close()
  }
})

test('rows written under the same format number have the same fields', async () => {
  const shapesOf = all => new Set(all.map(([store, , row]) => `${store}: ${Object.keys(row).sort()}`))
  const cache = tab({ version: 2 })
  await cache.clear()
  await cache.setMany(range(1100).entries())
  await cache.close()
  const written = Object.entries(await rows()).flatMap(([store, all]) => all.map(row => [store, ...row]))
  expect(shapesOf(written)).toEqual(shapesOf(stored))
})

test('a journal row may leave out expiredKeys and expiredTags', async () => {
  const first = tab()
  await first.clear()
  await first.set('draft', 'text', { pinned: true })
  await first.close()
  await raw(async ({ journal }) => {
    const row = await answer(journal.get(2))
    delete row.expiredKeys
    delete row.expiredTags
    journal.put(row, 2)
  })
  expect(await tab().get('draft')).toBe('text')
})
