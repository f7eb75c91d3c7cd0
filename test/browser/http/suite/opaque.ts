import { expect, test } from 'vitest'
import { CORS, eventually, get, imageWidth, openCache, storedKeys, SVG, untilStored } from '../support.js'

/** Keeps every browser's own cache from answering. */
const IMAGE = { 'content-type': 'image/svg+xml', 'cache-control': 'no-store' }
const OFFLINE = { strategy: 'cache-first', ignoreNoStore: true }

const storedBodies = page =>
  page.run(async () => (await (await caches.open('tabcache-opaque:site')).keys()).length)

export function opaque(site) {
  /** Another origin with three images, and a page under a worker. Chromium's own cache is off. */
  async function gallery(settings, headers = IMAGE) {
    const other = await site.otherOrigin()
    const routes = [0, 1, 2].map(i => site.route(`/${i}.svg`, headers, { body: SVG }, other))
    const urls = routes.map((_, i) => `${other.origin}/${i}.svg`)
    const page = await site.controlled({ ...OFFLINE, ...settings(urls) })
    await site.lab.devtools?.send(page, 'Network.enable')
    await site.lab.devtools?.send(page, 'Network.setCacheDisabled', { cacheDisabled: true })
    return { other, routes, urls, page }
  }

  test('a prefetched copy answers a plain <img>; an opaque response passes through', async () => {
    const { other, urls, page } = await gallery(urls => ({ shell: [urls[0]] }), { ...IMAGE, ...CORS })
    expect(await imageWidth(page, urls[1])).toBe(7)
    expect(await storedKeys(page)).toEqual([urls[0]])
    await other.close()
    expect([await imageWidth(page, urls[0]), await imageWidth(page, urls[1])]).toEqual([7, 0])
  })

  // WebKit asks for fonts without CORS, and the others with it.
  test('with storeOpaque, a font is stored', async () => {
    const headers = { ...IMAGE, ...CORS, 'content-type': 'font/woff2' }
    const { routes, urls, page } = await gallery(() => ({ storeOpaque: true }), headers)
    const load = tab => tab.run(url => new FontFace('a', `url(${url})`).load().catch(() => {}), urls[0])
    await load(page)
    await untilStored(page, urls[0])
    await load(await site.open())
    expect(routes[0].requests).toHaveLength(1)
  })

  test('a prefetched copy is refreshed with CORS', async () => {
    const settings = urls => ({ strategy: 'stale-while-revalidate', storeOpaque: true, shell: [urls[0]] })
    const { routes, urls, page } = await gallery(settings, { ...IMAGE, ...CORS })
    routes[0].body = SVG.replace('7', '9')
    expect(await imageWidth(page, urls[0])).toBe(7)
    await eventually(async () => (await get(page, urls[0], { cache: 'force-cache' })).text).toBe(
      routes[0].body,
    )
  })

  test('with storeOpaque, an image works offline, and answers no request that would read it', async () => {
    const { other, routes, urls, page } = await gallery(() => ({ storeOpaque: true }))
    expect(await imageWidth(page, urls[0])).toBe(7)
    await untilStored(page, urls[0])
    expect([await imageWidth(page, urls[0]), routes[0].requests.length]).toEqual([7, 1])
    await other.close()
    expect([await imageWidth(page, urls[0]), await imageWidth(page, urls[1])]).toEqual([7, 0])
    await expect(get(page, urls[0])).rejects.toThrow()
  })

  test('its body goes when the entry is evicted, deleted or cleared', async () => {
    const { urls, page } = await gallery(() => ({ storeOpaque: true, disk: { maxBytes: 2.5 * 2 ** 20 } }))
    for (const url of urls) {
      await imageWidth(page, url)
      await untilStored(page, url)
    }
    expect(await storedKeys(page)).toEqual(urls.slice(1))
    await eventually(() => storedBodies(page)).toBe(2)
    await eventually(() => page.run(async () => (await navigator.locks.query()).held.length)).toBe(0)
    expect([await page.run(url => http.delete(url), urls[1]), await storedBodies(page)]).toEqual([1, 1])
    await page.run(() => http.clear())
    expect(await storedBodies(page)).toBe(0)
  })

  test('its body goes with deleteCache, though the cache is open nowhere', async () => {
    const other = await site.otherOrigin()
    site.route('/a.svg', IMAGE, { body: SVG }, other)
    const page = await site.open()
    await openCache(page, { ...OFFLINE, storeOpaque: true })
    await page.run(url => http.prefetch([new Request(url, { mode: 'no-cors' })]), `${other.origin}/a.svg`)
    await page.run(() => http.close())
    expect(await storedBodies(page)).toBe(1)
    await page.run(() => deleteCache('site'))
    expect(await page.run(() => caches.keys())).toEqual([])
  })

  test('a refresh replaces the body, and a body that has gone is fetched again', async () => {
    const { routes, urls, page } = await gallery(() => ({
      strategy: 'stale-while-revalidate',
      storeOpaque: true,
    }))
    const width = () => imageWidth(page, urls[0])
    await width()
    routes[0].body = SVG.replace('7', '9')
    await eventually(width).toBe(9)
    await eventually(() => storedBodies(page)).toBe(1)
    await eventually(() => page.run(async () => (await navigator.locks.query()).held.length)).toBe(0)
    routes[0].body = SVG.replace('7', '5')
    await page.run(() => caches.delete('tabcache-opaque:site'))
    expect(await width()).toBe(5)
  })

  test('a page prefetches one, and a logout during a download leaves no body', async () => {
    const other = await site.otherOrigin()
    site.route('/a.svg', IMAGE, { body: SVG }, other)
    const slow = site.manualRoute('/slow', { 'content-type': 'image/png' }, other)
    const page = await site.open()
    await openCache(page, { ...OFFLINE, storeOpaque: true })
    await page.run(url => http.prefetch([new Request(url, { mode: 'no-cors' })]), `${other.origin}/a.svg`)
    expect([await page.run(() => http.cache.list()), await storedBodies(page)]).toMatchObject([
      [{ pinned: true }],
      1,
    ])

    await page.run(url => {
      const request = new Request(url, { mode: 'no-cors' })
      void http.handle({ request, waitUntil: work => (globalThis.work = work) })
    }, `${other.origin}/slow`)
    await eventually(() => slow.length).toBe(1)
    await page.run(() => http.clear())
    slow[0].end()
    await page.run(() => work)
    expect([await storedKeys(page), await storedBodies(page)]).toEqual([[], 0])
  })
}
