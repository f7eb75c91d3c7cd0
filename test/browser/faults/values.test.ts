import { expect, test } from 'vitest'
import { useChromium } from '../../support/browser-lab/index.js'

const lab = useChromium({ '/frameworks.js': new URL('./frameworks.ts', import.meta.url) })

test.each([
  ['Vue', 'toRaw'],
  ['Svelte', '$state.snapshot'],
])('a %s proxy fails its own set, with the key, the path and a hint that works', async (name, hint) => {
  const [a, b] = await lab.tabs(2)
  await a.run(async name => {
    await loadScript('/frameworks.js')
    globalThis.state = frameworks[name].wrap({ name: 'Ada' })
  }, name)
  await expect(a.run(() => structuredClone(state))).rejects.toMatchObject({ name: 'DataCloneError' })

  const [before, bad, after] = await a.run(() =>
    Promise.allSettled([cache.set('before', 1), cache.set('bad', { users: [state] }), cache.set('after', 2)]),
  )
  expect([before.value, after.value]).toEqual([true, true])
  expect(bad.reason).toMatchObject({ code: 'invalid-value', key: 'bad' })
  expect(bad.reason.message).toContain('users[0]')
  expect(bad.reason.message).toContain(hint)

  expect(await a.run(name => cache.set('good', frameworks[name].unwrap(state)), name)).toBe(true)
  expect(await b.cache.getMany(['before', 'bad', 'after', 'good'])).toEqual([
    1,
    undefined,
    2,
    { name: 'Ada' },
  ])
})

test('a value larger than the disk limit is refused, and the older one is not served as current', async () => {
  const [a, b] = await lab.tabs(2, { memory: { maxBytes: 100_000 }, disk: { maxBytes: 1_000_000 } })
  await a.cache.setMany([
    ['key', 'older'],
    ['other', 1],
  ])
  await b.cache.get('key')
  expect(await a.run(() => cache.set('key', new Uint8Array(2_000_000)))).toBe(false)
  expect(await a.events('error')).toMatchObject([{ error: { code: 'too-large', key: 'key' } }])
  expect(await a.cache.get('key')).toBeUndefined()
  await a.cache.flush()
  await b.cache.sync()
  expect(await b.cache.getMany(['key', 'other'])).toEqual([undefined, 1])
})
