import { createElement } from 'react'
import { renderToString } from 'react-dom/server'
import { createCache } from 'tabcache'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { reply, useBrowser } from '../../support/browser.js'
import { User } from './pages/user.js'

const html = markup =>
  reply('text/html', `<!doctype html><main>${markup}</main><script src="/app.js"></script>`)

const shows = (page, ...texts) =>
  expect.poll(() => page.locator('button').allTextContents(), { timeout: 10_000 }).toEqual(texts)
const loadsBegun = (page, count) => page.waitForFunction(count => loads.length >= count, count)
async function finishLoad(page, index, value) {
  await loadsBegun(page, index + 1)
  await page.evaluate(([index, value]) => loads[index].resolve(value), [index, value])
}
/** The keys loaded, once the cache has done all that it was asked. */
const loadedKeys = page =>
  page.evaluate(async () => {
    await cache.load('probe', () => 1, { forceRefresh: true })
    await cache.flush()
    return loads.map(load => load.key)
  })

describe.each([
  ['19', {}],
  ['18', { react: 'react-18', 'react-dom': 'react-dom-18' }],
])('React %s', (major, packages) => {
  const site = useBrowser({
    scripts: { '/app.js': new URL('./pages/react.ts', import.meta.url) },
    routes: { '/': html('') },
    packages,
  })

  afterEach(async () => {
    for (const page of site.browser.context.pages().slice(1))
      expect(await page.evaluate(() => complaints)).toEqual([])
  })

  describe('useCached under StrictMode', () => {
    test('runs one loader for several components and renders, and does not abort it', async () => {
      const page = await site.open()
      await page.evaluate(() => show({ id: 'a' }, { id: 'a' }))
      await loadsBegun(page, 1)
      await page.evaluate(() => show({ id: 'a' }, { id: 'a' }))
      await shows(page, '|loading|', '|loading|')
      expect(await page.evaluate(() => loads[0].context.signal.aborted)).toBe(false)
      await finishLoad(page, 0, 'Ada')
      await shows(page, 'Ada||', 'Ada||')
      expect(await loadedKeys(page)).toEqual(['a'])
      expect(await page.evaluate(() => renders)).not.toContain('a=||')
    })

    test('shows a memory hit on the first render, and a disk hit without a loader run', async () => {
      const page = await site.open()
      await page.evaluate(() => cache.set('a', 'Ada').then(() => show({ id: 'a' })))
      expect(await loadedKeys(page)).toEqual([])
      expect(await page.evaluate(() => renders)).toEqual(['a=Ada||'])

      await page.reload()
      await page.evaluate(() => show({ id: 'a' }))
      await shows(page, 'Ada||')
      expect(await page.evaluate(() => renders[0])).toBe('a=|loading|')
      expect(await loadedKeys(page)).toEqual([])
    })

    test("shares a load with another tab and follows that tab's set, expire, delete and clear", async () => {
      const [a, b] = [await site.open(), await site.open()]
      await a.evaluate(() => show({ id: 'a' }))
      await loadsBegun(a, 1)
      await b.evaluate(() => show({ id: 'a' }))
      await finishLoad(a, 0, 'Ada')
      await shows(b, 'Ada||')
      expect(await loadedKeys(b)).toEqual([])

      await a.evaluate(() => (show(), cache.set('a', 'changed')))
      await shows(b, 'changed||')
      await a.evaluate(() => cache.expire('a'))
      await shows(b, 'changed|loading|')
      await finishLoad(b, 0, 'reloaded')
      await shows(b, 'reloaded||')
      await a.evaluate(() => cache.delete('a'))
      await shows(b, '||')
      await a.evaluate(() => cache.set('a', 'back'))
      await shows(b, 'back||')
      await a.evaluate(() => cache.clear())
      await shows(b, '||')
      expect(await loadedKeys(b)).toEqual(['a'])
    })

    test("a new key never shows the old key's value, and the load left behind is aborted", async () => {
      const page = await site.open()
      await page.evaluate(() => cache.set('a', 'Ada').then(() => [show({ id: 'a' }), show({ id: 'b' })]))
      await loadsBegun(page, 1)
      await page.evaluate(() => show({ id: 'c' }))
      await page.waitForFunction(() => loads[0].context.signal.aborted)
      await finishLoad(page, 0, 'late')
      await finishLoad(page, 1, 'Cy')
      await shows(page, 'Cy||')
      await page.evaluate(() => [show({ id: null }), show({ id: 'a' })])
      const renders = await page.evaluate(() => renders.filter(text => text !== 'c=Cy|loading|'))
      expect(renders).toEqual(['a=Ada||', 'b=|loading|', 'c=|loading|', 'c=Cy||', 'null=||', 'a=Ada||'])
      expect(await loadedKeys(page)).toEqual(['b', 'c'])
    })

    test('a failure shows as error, keeps the value, and ends with a refresh by the latest loader', async () => {
      const page = await site.open()
      await page.evaluate(() => cache.set('a', 'old', { ttl: 0 }).then(() => show({ id: 'a' })))
      await loadsBegun(page, 1)
      await page.evaluate(() => loads[0].reject(new Error('server down')))
      await shows(page, 'old||server down')
      await page.evaluate(() => show({ id: 'a', loader: () => 'from the new loader' }))
      await page.click('button')
      await shows(page, 'from the new loader||')
    })

    test('shows a stale value at once and the new one after, under staleWhileRevalidate', async () => {
      const page = await site.open()
      await page.evaluate(async () => {
        await cache.set('a', 'old', { ttl: 0 })
        show({ id: 'a', options: { staleWhileRevalidate: 60_000 } })
      })
      await shows(page, 'old||')
      await finishLoad(page, 0, 'new')
      await shows(page, 'new||')
    })

    test.each([
      ['set', 'mine||'],
      ['delete', '||'],
      ['clear', '||'],
    ])('a %s made during the load wins over its result', async (method, text) => {
      const page = await site.open()
      await page.evaluate(() => cache.set('a', 'old', { ttl: 0 }).then(() => show({ id: 'a' })))
      await loadsBegun(page, 1)
      await page.evaluate(method => {
        void (method === 'clear' ? cache.clear() : cache[method]('a', 'mine'))
        loads[0].resolve('outdated')
      }, method)
      await shows(page, text)
      expect(await page.evaluate(() => renders.join())).not.toContain('outdated')
    })

    test("a first load that another tab's clear overtook is not shown", async () => {
      const [a, b] = [await site.open(), await site.open()]
      await a.evaluate(() => show({ id: 'a' }))
      await loadsBegun(a, 1)
      await b.evaluate(() => cache.clear())
      await finishLoad(a, 0, 'of the old user')
      await shows(a, '||')
      expect(await a.evaluate(() => renders.join())).not.toContain('old user')
    })

    test('shows a result that is not stored, over a stale value on disk, and "no such resource"', async () => {
      const page = await site.open()
      await page.evaluate(() => cache.set('a', 'old', { ttl: 0 }))
      await page.reload()
      await page.evaluate(() =>
        show(
          { id: 'a', loader: (key, context) => (context.skipStore(), 'unstored') },
          { id: 'b', loader: () => {} },
        ),
      )
      await shows(page, 'unstored||', '||')
    })

    test('an evicted value stays on screen, and is not loaded again', async () => {
      const page = await site.open()
      await page.evaluate(() =>
        cache.resize({ disk: { maxEntries: 1 } }).then(() => show({ id: 'a' }, { id: 'b' })),
      )
      await finishLoad(page, 0, 'loaded')
      await finishLoad(page, 1, 'loaded')
      await shows(page, 'loaded||', 'loaded||')
      expect((await loadedKeys(page)).sort()).toEqual(['a', 'b'])
      expect(await page.evaluate(() => cache.keys())).toEqual(['probe'])
      await shows(page, 'loaded||', 'loaded||')
      await page.evaluate(() => cache.clear())
      await shows(page, '||', '||')
    })

    test("uses the cache's own loader, works under clone, and follows a new cache", async () => {
      const page = await site.open()
      await page.evaluate(() => show({ id: 'a', loader: undefined }))
      await page.getByText(/^\|\|.*loader/).waitFor()
      await page.evaluate(() => {
        const cloning = globalThis.createCache({
          name: 'cloning',
          clone: true,
          loader: key => ({ name: `user ${key}` }),
        })
        show({ id: 'a', cache: cloning, loader: undefined }, { id: 'a', cache: cloning, valueOnly: true })
      })
      await shows(page, 'user a||', 'user a')
    })

    test('shows a value that is too big for memory, with no empty render on the way', async () => {
      const page = await site.open()
      await page.evaluate(async () => {
        await cache.resize({ memory: { maxBytes: 1 } })
        show({ id: 'a', loader: () => 'Ada' })
      })
      await shows(page, 'Ada||')
      expect(await page.evaluate(() => renders)).not.toContain('a=||')
    })

    test('an unmounted component loads nothing more', async () => {
      const page = await site.open()
      await page.evaluate(async () => {
        await cache.set('a', 'Ada')
        show({ id: 'a' })
        show()
        await cache.expire('a')
      })
      expect(await loadedKeys(page)).toEqual([])
    })
  })

  test('useCachedValue follows a key in every tab, and loads nothing', async () => {
    const [a, b] = [await site.open(), await site.open()]
    await a.evaluate(() => cache.set('a', 'Ada').then(() => show({ id: 'a', valueOnly: true })))
    expect(await a.evaluate(() => renders)).toEqual(['a=Ada'])
    await b.evaluate(() =>
      show({ id: 'a', valueOnly: true }, { id: 'b', valueOnly: true }, { valueOnly: true }),
    )
    await shows(b, 'Ada', 'none', 'none')
    await a.evaluate(() => Promise.all([cache.delete('a'), cache.set('b', 'Bo')]))
    await shows(b, 'none', 'Bo', 'none')
    expect(await loadedKeys(b)).toEqual([])
  })

  test("server rendering shows nothing of the server's cache, and hydrates over a warm one", async () => {
    const serverCache = createCache({ name: 'users' })
    const loader = vi.fn()
    await serverCache.set('a', "another user's")
    const markup = renderToString(
      ['a', 'b'].map(id => createElement(User, { key: id, id, cache: serverCache, loader })),
    )
    await serverCache.close()
    expect(markup).toBe('<button>|loading|</button>'.repeat(2))
    expect(loader).not.toHaveBeenCalled()

    site.server.routes['/rendered'] = html(markup)
    const page = await site.open('/rendered')
    const fromServer = await page.$('button')
    await page.evaluate(() => cache.set('a', 'Ada').then(() => hydrate({ id: 'a' }, { id: 'b' })))
    await finishLoad(page, 0, 'Bo')
    await shows(page, 'Ada||', 'Bo||')
    expect(await fromServer.evaluate(button => button.isConnected)).toBe(true)
  })

  test('its own server renderer shows no value and loads nothing', async () => {
    const page = await site.open()
    expect(await page.evaluate(() => versions.map(version => version.split('.')[0]))).toEqual([major, major])
    await page.evaluate(() => cache.set('a', 'Ada'))
    expect(await page.evaluate(() => markup({ id: 'a' }, { id: 'b' }, { id: 'a', valueOnly: true }))).toBe(
      '<button>|loading|</button>'.repeat(2) + '<button>none</button>',
    )
    expect(await loadedKeys(page)).toEqual([])
  })
})
