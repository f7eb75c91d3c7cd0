// Limits that only a value's stored form is past.
import { expect, test } from 'vitest'
import { gate, installLocks, range, tab, until } from '../../support/tabs.js'

const options = { serialize: value => value, deserialize: value => value }
const deep = range(600).reduce(inner => ({ inner }), {})

test("memory counts a value at its entry's size", async () => {
  const cache = tab({ serialize: note => note.read(), deserialize: text => ({ read: () => text }) })
  await cache.set('k', { read: () => 'x'.repeat(5000) })
  expect(cache.stats().memory.bytes).toBe((await cache.peekEntry('k')).size)
})

test('a stored form that is nested too deep removes the older value', async () => {
  const cache = tab(options)
  await cache.set('k', 'old')
  await expect(cache.set('k', deep)).rejects.toMatchObject({ code: 'too-large' })
  expect(await cache.get('k')).toBeUndefined()
})

test('a write made after one that is nested too deep stands', async () => {
  const cache = tab(options)
  const outcomes = await Promise.allSettled([cache.set('k', deep), cache.set('k', 'later')])
  expect(outcomes).toMatchObject([{ reason: { code: 'too-large' } }, { value: true }])
  expect([cache.getSync('k'), await tab(options).get('k')]).toEqual(['later', 'later'])
})

test('a waiting load does not take a write that is nested too deep for "no such resource"', async () => {
  const locks = installLocks()
  const [cache, source] = [tab(options), gate()]
  const holder = tab().load('k', source.loader)
  await source.started
  const load = cache.load('k', () => 'loaded')
  await until(() => expect(locks.waiting()).toBe(1))
  await expect(cache.set('k', deep)).rejects.toMatchObject({ code: 'too-large' })
  source.resolve('loaded')
  expect(await Promise.all([holder, load])).toEqual(['loaded', 'loaded'])
})
