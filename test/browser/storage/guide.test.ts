// The code of docs/storage.md, run in real tabs.
import { describe, expect, test } from 'vitest'
import { useBrowser } from '../../support/browser.js'
import { example, moduleWith, runModule } from '../../support/examples.js'
import { edit, eventually, holdDatabase } from './support.js'

/** The zustand recipe, with the test's `app` laid over its options, and a count of the writes that it hears of. */
function adjustable(code) {
  code = edit(code, 'version = 1', 'version = app.version ?? 1')
  code = edit(code, "name: 'state'", "name: 'state', ...app.cache")
  code = edit(
    code,
    '{ pinned: true }',
    '{ pinned: true, onError: error => errors.push(error.code), ...app.storage }',
  )
  code = edit(code, 'createJSONStorage(() =>', '(app.withoutJson ? make => make() : createJSONStorage)(() =>')
  code = edit(
    code,
    '{ name, version, storage }',
    `{
      name, version, storage,
      migrate: state => state,
      onRehydrateStorage: () => () => app.setsReady && cart.setState({ ready: true }),
    }`,
  )
  return `
    export const errors = []
    ${code}
    export const heard = { writes: 0 }
    cache.on('set', () => heard.writes++)
    export { cache }`
}

const page = 'docs/storage.md'
const zustand = example(page, 'Keep a zustand store')
const site = useBrowser({
  routes: {
    '/zustand.js': moduleWith(zustand),
    '/adjustable.js': moduleWith(adjustable(zustand)),
    '/query.js': moduleWith(example(page, "Keep TanStack Query's results") + '\nexport { storage }'),
    '/forage.js': moduleWith(example(page, 'Replace localForage')),
  },
})

const open = async path => runModule(await site.open(), path)

describe('the zustand recipe', () => {
  async function start(app) {
    const tab = await site.open()
    await tab.evaluate(app => (globalThis.app = app), app)
    return runModule(tab, '/adjustable.js')
  }
  async function hydrated(opening) {
    const tab = await opening
    await eventually(tab, () => cart.persist.hasHydrated()).toBe(true)
    return tab
  }
  const add = (tab, item) =>
    tab.evaluate(item => cart.setState({ items: [...cart.getState().items, item] }), item)
  const items = tab => eventually(tab, () => cart.getState().items)

  /** The number of writes, once ten turns of every tab at the disk have added none. A loop adds one in each. */
  async function writesAtRest(tabs) {
    let writes = 0
    for (let quietTurns = 0; quietTurns < 10; quietTurns++) {
      for (const tab of tabs) {
        const heard = await tab.evaluate(() => cache.sync().then(() => heard.writes))
        if (heard > writes) quietTurns = 0
        writes = Math.max(writes, heard)
      }
      expect(writes).toBeLessThan(60)
    }
    return writes
  }

  test('keeps the cart, and follows another tab', async () => {
    const [a, b] = [await hydrated(open('/zustand.js')), await hydrated(open('/zustand.js'))]
    await add(a, 'tea')
    await items(b).toEqual(['tea'])
    await add(b, 'milk')
    await items(a).toEqual(['tea', 'milk'])
    await items(await open('/zustand.js')).toEqual(['tea', 'milk'])
  })

  test.each([
    ['', {}],
    [', without JSON', { withoutJson: true }],
    [', with a ttl', { storage: { ttl: 3_600_000 } }],
  ])('comes to rest when each tab saves after it rehydrates%s', async (_, options) => {
    const app = { setsReady: true, ...options }
    const tabs = [await hydrated(start(app)), await hydrated(start(app))]
    await add(tabs[0], 'tea')
    await items(tabs[1]).toEqual(['tea'])
    // The first tab's defaults and its edit, and under load a renewal or two.
    expect(await writesAtRest(tabs)).toBeLessThanOrEqual(options.storage ? 6 : 2)
  })

  test('a follower that saves after it rehydrates takes back none of a run of edits', async () => {
    const tabs = [await hydrated(start({ setsReady: true })), await hydrated(start({ setsReady: true }))]
    await tabs[0].evaluate(async () => {
      for (let i = 0; i < 40; i++) await cart.setState({ items: [...cart.getState().items, i] })
    })
    expect(await writesAtRest(tabs)).toBe(41)
    for (const tab of tabs) await items(tab).toEqual([...Array(40).keys()])
  })

  test.each([false, true])(
    'comes to rest between two versions (saving after rehydration: %s)',
    async setsReady => {
      const older = await hydrated(start({ version: 1, setsReady }))
      const newer = await hydrated(start({ version: 2, setsReady }))
      await add(older, 'tea')
      await items(newer).toEqual(['tea'])
      await add(newer, 'milk')
      expect(await writesAtRest([older, newer])).toBeLessThanOrEqual(5)
      const saved = JSON.parse(await older.evaluate(() => cache.get('cart')))
      expect(saved).toMatchObject({ version: 2, state: { items: ['tea', 'milk'] } })
    },
  )

  test('waits for a database that another tab keeps busy, and saves no defaults over the cart', async () => {
    const first = await hydrated(start({}))
    await add(first, 'tea')
    const release = await holdDatabase(first, 'state')
    const second = await start({ setsReady: true, cache: { storageTimeout: 500 } })
    await eventually(second, () => errors).toEqual(['storage-timeout'])
    expect(await second.evaluate(() => cart.persist.hasHydrated())).toBe(false)

    await release()
    await eventually(second, () => cart.getState()).toEqual({ items: ['tea'], ready: true })
    await eventually(first, () => cart.getState()).toEqual({ items: ['tea'], ready: true })
  })
})

test('the TanStack Query recipe serves what another tab fetched', async () => {
  const fetchName = (tab, name) =>
    tab.evaluate(name => client.fetchQuery({ queryKey: ['name'], queryFn: () => name }), name)
  const first = await open('/query.js')
  await fetchName(first, 'first')
  await eventually(first, () => storage.length()).toBe(1)
  expect(await fetchName(await open('/query.js'), 'second')).toBe('first')
})

test('the localForage recipe reads what it wrote', async () => {
  expect(await (await open('/forage.js')).evaluate(() => draft)).toEqual({ text: 'Hello' })
})
