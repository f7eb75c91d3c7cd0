import { expect, test } from 'vitest'
import { z } from 'zod'
import { record, scene, storedText, tab, until } from '../../support/tabs.js'

test("versions do not read each other's values, and clear removes all", async () => {
  const [old, current] = [tab({ version: 1 }), tab({ version: 2 })]
  await old.setMany([
    ['a', 'one'],
    ['b', 'one'],
  ])
  await current.set('b', 'two')
  await old.sync()
  expect(await old.getMany(['a', 'b'])).toEqual(['one', undefined])
  expect(await current.getMany(['a', 'b'])).toEqual([undefined, 'two'])
  expect([await current.keys(), await current.mtime('a')]).toEqual([['b'], undefined])
  await current.clear()
  expect(await old.keys()).toEqual([])
})

test('older versions and long-stale entries are reclaimed by themselves, newer versions are not', async () => {
  await tab({ version: 1 }).set('older', 1, { pinned: true })
  await tab({ version: 3 }).set('newer', 3)
  await tab({ version: 2 }).setMany([
    ['long stale', 2, { ttl: 0 }],
    ['just stale', 2, { ttl: 1 }],
  ])
  scene.time += 1000
  const cache = tab({ version: 2, keepStale: 1000 })
  const removals = record(cache, 'remove')
  await until(() => expect(removals.map(event => event.key)).toEqual(['older', 'long stale']))
  expect(cache.stats().disk.entries).toBe(2)
})

test('migrate takes older values with their mtime, and never newer ones', async () => {
  const mtime = scene.time
  await tab({ version: 1 }).setMany([
    ['name', 'Rome'],
    ['skip', null],
  ])
  await tab({ version: 3 }).set('newer', 'x')
  scene.time++
  const cache = tab({ version: 2, migrate: async (name, from) => (name ? { name, from } : undefined) })
  expect(await cache.getEntry('name')).toMatchObject({ value: { name: 'Rome', from: 1 }, mtime })
  expect(await cache.getMany(['skip', 'newer'])).toEqual([undefined, undefined])
  expect(await cache.purge()).toBe(0)
})

test.each([
  ['a function', value => typeof value === 'number'],
  ['a function that throws', async value => value.toFixed()],
  ['a Standard Schema', z.number()],
])('a value that fails %s is a miss', async (_, validate) => {
  await tab().setMany([
    ['good', 0],
    ['bad', 'zero'],
  ])
  const cache = tab({ validate })
  const errors = record(cache, 'error')
  expect([await cache.get('good'), await cache.get('bad')]).toEqual([0, undefined])
  expect(errors).toMatchObject([{ code: 'invalid-value', key: 'bad' }])
  expect(await cache.load('bad', () => 1)).toBe(1)
})

test('a serializer can encrypt class instances', async () => {
  class Note {
    constructor(text) {
      this.read = () => text
    }
  }
  const key = await crypto.subtle.generateKey({ name: 'AES-GCM', length: 128 }, false, ['encrypt', 'decrypt'])
  const codec = {
    async serialize(note) {
      const iv = crypto.getRandomValues(new Uint8Array(12))
      return { iv, data: await crypto.subtle.encrypt({ name: 'AES-GCM', iv }, key, Buffer.from(note.read())) }
    },
    deserialize: async ({ iv, data }) =>
      new Note(Buffer.from(await crypto.subtle.decrypt({ name: 'AES-GCM', iv }, key, data)).toString()),
  }
  expect(await tab(codec).set('k', new Note('secret'))).toBe(true)
  expect((await tab(codec).get('k')).read()).toBe('secret')
  expect(await storedText()).not.toContain('secret')
})

test('a slow serializer keeps call order, and one that fails or hangs loses nothing', async () => {
  const serialize = async value => {
    if (value === 'slow') await new Promise(setImmediate)
    if (value === 'hang') await new Promise(() => {})
    if (value === 'fail') throw new Error('no')
    return value
  }
  const cache = tab({ serialize, deserialize: value => value, storageTimeout: 400 })
  const results = await Promise.allSettled(
    ['slow', 'quick', 'fail', 'hang'].map(value => cache.set('k', value)),
  )
  expect(results.map(result => result.value ?? result.reason.code)).toEqual([
    true,
    true,
    'invalid-value',
    'invalid-value',
  ])
  expect([await cache.get('k'), await tab().get('k')]).toEqual(['quick', 'quick'])
})
