import { readdirSync, rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { eventually, range, useChromium } from '../../support/browser-lab/index.js'

const lab = useChromium()

/** The files in which Chromium keeps this origin's large values. */
function sideFiles() {
  const folder = join(lab.profile, 'Default', 'IndexedDB', `http_127.0.0.1_${lab.server.port}.indexeddb.blob`)
  return readdirSync(folder, { recursive: true })
    .map(name => join(folder, name))
    .filter(path => statSync(path).isFile())
}

async function restartWithout(isLost) {
  await lab.quit()
  const lost = sideFiles().filter(path => isLost(statSync(path).size))
  expect(lost.length).toBeGreaterThan(0)
  lost.forEach(path => rmSync(path))
  await lab.launch()
}

test('values whose side files are gone miss and are dropped, and the rest is served', async () => {
  const [before] = await lab.tabs(1)
  await before.run(() =>
    cache.setMany([
      ...['read', 'deleted', 'evicted'].map(key => [key, noise(500_000)]),
      ['intact', noise(200_000)],
      ['small', noise(10)],
    ]),
  )
  await restartWithout(size => size > 400_000)

  const [tab] = await lab.tabs(1)
  await expect(tab.run(() => raw.rows())).rejects.toMatchObject({
    name: expect.stringMatching(/^Not(Readable|Found)/),
  })
  const lengths = await tab.run(async () =>
    (await cache.getMany(['read', 'intact', 'small'])).map(bytes => bytes?.length),
  )
  expect(lengths).toEqual([undefined, 200_000, 10])
  expect(await tab.events('error')).toMatchObject([{ error: { code: 'corrupt', key: 'read' } }])
  await eventually(() => tab.events('remove')).toMatchObject([{ key: 'read', reason: 'corrupt' }])

  expect(await tab.cache.delete('deleted')).toBe(true)
  await tab.cache.resize({ disk: { maxEntries: 2 } })
  expect(await tab.cache.keys()).toEqual(['intact', 'small'])
  expect(await tab.run(async () => (await raw.rows()).pages.length)).toBe(2)
  expect(await tab.status()).toEqual({ state: 'persistent' })
})

test('a journal row whose side file is gone gives a rebuilt cache', async () => {
  const [before] = await lab.tabs(1)
  // Long random keys make the row large enough for a file of its own.
  await before.run(() => cache.setMany(range(100, i => [noise(600).join(), i])))
  await restartWithout(() => true)

  const [tab] = await lab.tabs(1)
  expect(await tab.cache.keys()).toEqual([])
  expect(await tab.events('error')).toMatchObject([{ error: { code: 'corrupt' } }])
  expect(await tab.cache.set('key', 1)).toBe(true)
  expect(await tab.run(() => start().get('key'))).toBe(1)
})

const overwrite = (store, junk) =>
  raw.transact('readwrite', async stores => {
    const [key] = await raw.result(stores[store].getAllKeys())
    stores[store].put(junk, key)
  })

test.each([null, 'junk', { keys: ['a', 'b'], values: 7 }, { keys: ['other'], values: ['wrong'] }])(
  'a page overwritten with %j costs only its own keys',
  async junk => {
    const [tab] = await lab.tabs(1)
    await tab.cache.setMany([
      ['a', 1],
      ['b', 2],
    ])
    await tab.cache.set('c', 3)
    await tab.cache.close()
    await tab.run(overwrite, 'pages', junk)

    await tab.start()
    expect(await tab.cache.getMany(['a', 'b', 'c', 'other'])).toEqual([undefined, undefined, 3, undefined])
    expect((await tab.events('error'))[0]).toMatchObject({ error: { code: 'corrupt' } })
    await tab.cache.flush()
    expect(await tab.run(() => start().keys())).toEqual(['c'])
  },
)

test.each(['journal', 'chunks'])(
  'junk in the %s store gives misses or right values, and the cache works on',
  async store => {
    const [tab] = await lab.tabs(1)
    await tab.cache.setMany(range(store === 'chunks' ? 3000 : 10, i => [i, 'replaced']))
    await tab.cache.setMany(range(10, i => [i, 'current']))
    await tab.cache.close()
    await tab.run(overwrite, store, { keys: 'junk' })

    await tab.start()
    await tab.cache.keys()
    for (const value of await tab.cache.getMany(range(10))) expect(value).toBeOneOf(['current', undefined])
    expect(await tab.events('error')).toMatchObject([{ error: { code: 'corrupt' } }])
    expect(await tab.cache.set('key', 1)).toBe(true)
    expect(await tab.run(() => start().get('key'))).toBe(1)
  },
)

test('a database that other code made first, with no stores, is taken over', async () => {
  const tab = await lab.tab()
  await tab.run(async () => (await raw.open()).close())
  await tab.start()
  expect(await tab.cache.set('key', 1)).toBe(true)
})
