// The code of docs/moving-in.md, run in real tabs on the real libraries' data.
import { describe, expect, test } from 'vitest'
import { useBrowser } from '../../support/browser.js'
import { example, moduleWith, runModule } from '../../support/examples.js'

const page = 'docs/moving-in.md'
const site = useBrowser({
  routes: {
    '/localForage.js': moduleWith(example(page, 'From localForage') + '\nexport { cache }'),
    '/idb-keyval.js': moduleWith(example(page, 'From idb-keyval')),
    '/old.js': moduleWith(`
      import { keys, setMany } from 'idb-keyval'
      import localforage from 'localforage'
      export { createCache } from 'tabcache'
      export const old = {
        localForage: {
          keys: () => localforage.keys(),
          fill: items => Promise.all(items.map(item => localforage.setItem(...item))),
        },
        'idb-keyval': { keys, fill: setMany },
      }`),
  },
})

const NUMBERED = Array.from({ length: 150 }, (_, i) => [`item ${String(i).padStart(3, '0')}`, { i }])

describe.each(['localForage', 'idb-keyval'])('from %s', library => {
  const recipe = `/${library}.js`
  const oldKeys = tab => tab.evaluate(library => old[library].keys(), library)
  const contents = tab =>
    tab.evaluate(async () => (await Array.fromAsync(cache.entries())).sort(([a], [b]) => (a < b ? -1 : 1)))

  async function oldApp(items) {
    const tab = await runModule(await site.open(), '/old.js')
    await tab.evaluate(([library, items]) => old[library].fill(items), [library, items])
    return tab
  }

  test('every kind of value arrives pinned, and a newer one stays', async () => {
    const tab = await oldApp([
      ['date', new Date(5)],
      ['draft', 'old'],
      ['none', null],
      ['zero', 0],
    ])
    await tab.evaluate(async library => {
      await old[library].fill([['blob', new Blob(['bytes'])]])
      await createCache({ name: 'app' }).set('draft', 'newer', { pinned: true })
    }, library)
    await runModule(tab, recipe)
    expect(await oldKeys(tab)).toEqual([])

    const next = await runModule(await site.open(), recipe)
    expect(await next.evaluate(async () => (await cache.get('blob')).text())).toBe('bytes')
    expect(await next.evaluate(() => cache.getMany(['date', 'draft', 'none', 'zero']))).toEqual([
      new Date(5),
      'newer',
      null,
      0,
    ])
    expect(await next.evaluate(async () => (await cache.list()).filter(entry => entry.pinned).length)).toBe(5)
  })

  test('two tabs that start together each see everything, and what one then deletes stays gone', async () => {
    const first = await oldApp(NUMBERED)
    const tabs = [first, await site.open()]
    const seen = await Promise.all(
      tabs.map(async (tab, index) => {
        await runModule(tab, recipe)
        return tab.evaluate(
          async key => [(await cache.keys()).length >= 149, await cache.delete(key)],
          NUMBERED.at(-1 - index)[0],
        )
      }),
    )
    expect(seen).toEqual([
      [true, true],
      [true, true],
    ])
    expect(await contents(await runModule(await site.open(), recipe))).toEqual(NUMBERED.slice(0, -2))
    expect(await oldKeys(first)).toEqual([])
  })

  test('the next start finishes the move of a tab that was closed half way', async () => {
    const observer = await oldApp(NUMBERED)
    const dying = await site.open()
    await dying.evaluate(key => {
      // The move ends here, with items that are in both stores and items that are only in the old one.
      const { delete: remove } = IDBObjectStore.prototype
      IDBObjectStore.prototype.delete = function (given) {
        if (given === key) globalThis.stuck = true
        if (globalThis.stuck) throw new Error('The tab is going')
        return remove.call(this, given)
      }
    }, NUMBERED[100][0])
    await expect(runModule(dying, recipe)).rejects.toThrow('The tab is going')
    await dying.close()
    const remaining = await oldKeys(observer)
    expect(remaining).toContain(NUMBERED[100][0])
    expect(remaining).not.toContain(NUMBERED[0][0])

    expect(await contents(await runModule(await site.open(), recipe))).toEqual(NUMBERED)
    expect(await oldKeys(observer)).toEqual([])
  })
})
