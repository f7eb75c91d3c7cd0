// What the fixture of format 1 holds, and the calls that wrote it.
export const NAME = 'fixture'
export const TIME = 1_700_000_000_000
export const FILLERS = 520

const cyclic = { name: 'cyclic' }
cyclic.self = cyclic

export const values = new Map([
  ['null', null],
  ['boolean', false],
  ['numbers', [0, -0, 1.5, NaN, Infinity]],
  ['bigint', 2n ** 70n],
  ['text \ud800 語', 'text \ud800 語'],
  ['', { nested: [{ absent: undefined }] }],
  [-1.5, 'a number key'],
  ['-1.5', 'a string key'],
  ['date', new Date(TIME)],
  ['regexp', /a+/giu],
  ['error', new Error('stored')],
  ['map', new Map([[1, new Set(['a'])]])],
  ['buffers', [new Uint8Array([1, 2]).buffer, new Float64Array([0.5])]],
  ['cyclic', cyclic],
  ['blob', new Blob(['body'], { type: 'text/plain' })],
  ['large', 'x'.repeat(13_000)],
])

/** Leaves a checkpoint, a journal on both sides of it, and a row for each kind of change. */
export async function write(createCache, damage) {
  const now = () => TIME
  const open = options => createCache({ name: NAME, now, version: 2, ...options })

  let cache = open({ disk: { maxEntries: 600, maxBytes: 1_000_000 } })
  await cache.clear()
  await cache.setMany(['evicted', 'swept', 'corrupt'].map(key => [key, key.padEnd(13_000)]))
  await cache.setMany(Array.from({ length: FILLERS }, (_, i) => [i, i]))
  await cache.setMany(values)
  await cache.set('pinned', 1, { pinned: true, tags: ['a', 'b'], ttl: 5000 })
  await cache.getMany(Array.from({ length: FILLERS }, (_, i) => i))
  await cache.close()

  for (const version of [1, 'build-a']) {
    cache = open({ version })
    await cache.set(`version ${version}`, version)
    await cache.close()
  }

  await damage(key => key === 'corrupt')
  cache = open({ migrate: () => undefined })
  await cache.get('corrupt')
  await cache.expire('swept')
  await cache.purge()
  await cache.setMany(
    ['deleted', 'tagged', 'prefix:1', 'replaced', 'expired'].map(key => [key, 1, { tags: [key] }]),
  )
  await cache.deleteMany(['deleted', 'never stored'])
  await cache.deleteByTag('tagged')
  await cache.deleteByPrefix('prefix:')
  await cache.set('replaced', 2, { persist: false })
  await cache.load('missing', () => undefined, { missingTtl: 5000 })
  await cache.resize({ disk: { maxEntries: cache.stats().disk.entries - 1 } })
  await cache.expireByTag('expired')
  await cache.get(0)
  await cache.close()
}
