/* global expect, jest, test */
/* eslint-disable @typescript-eslint/no-require-imports -- `require` is what is being tested. */
// An app's own tests, run by Jest with its default settings.
const { CacheError, createCache, memoize } = require('tabcache')
const { MemoryCache } = require('tabcache/memory')
const { createStorage } = require('tabcache/storage')

const values = () => ({
  plain: { list: [1, 'two', null] },
  date: new Date(5),
  pattern: /a+/gi,
  map: new Map([['at', new Set([new Date(6)])]]),
  bytes: new Uint8Array([1, 2, 3]),
  error: new RangeError('too far'),
})

test('every entry point can be required', () => {
  for (const name of process.env.ENTRY_POINTS.split(' ')) expect(Object.keys(require(name))).not.toEqual([])
})

test('values of every common kind are stored and updated', async () => {
  const cache = createCache({ name: 'values' })
  await cache.set('all', values())
  expect(await cache.get('all')).toEqual(values())
  await cache.update('all', old => ({ ...old, more: true }))
  expect(await createStorage(cache).getItem('all')).toEqual({ ...values(), more: true })
})

test('a loader runs once', async () => {
  const cache = createCache({ name: 'loads' })
  const loader = jest.fn(async () => values())
  expect(await Promise.all([cache.load(1, loader), cache.load(1, loader)])).toEqual([values(), values()])
  expect(loader).toHaveBeenCalledTimes(1)
})

test('the part of a value that cannot be stored is named', async () => {
  const error = await createCache({ name: 'errors' })
    .set('user', { joined: new Date(), greet() {} })
    .catch(error => error)
  expect(error).toBeInstanceOf(CacheError)
  expect(error.message).toContain('value.greet is a Function')
})

test('entry points share their classes', () => {
  const cache = new MemoryCache({ maxEntries: 2 })
  expect(memoize(number => 2 * number, { cache, name: 'double' })(4)).toBe(8)
  expect(cache.size).toBe(1)
  expect(require('tabcache/memory').CacheError).toBe(CacheError)
})
