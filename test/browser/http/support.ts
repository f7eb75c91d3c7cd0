import { expect, onTestFinished } from 'vitest'
import { serve } from '../../../scripts/browsers/index.js'
import { pageWith, useBrowser } from '../../support/browser.js'

export const FRESH = { 'cache-control': 'max-age=1000' }
export const HTML = { 'content-type': 'text/html' }

export function useSite() {
  const site = useBrowser({
    scripts: {
      '/page.js': new URL('./page.ts', import.meta.url),
      '/worker.js': new URL('./worker.ts', import.meta.url),
    },
    routes: { '/': pageWith('/page.js') },
  })
  return Object.assign(site, {
    /** A page under a service worker with these settings. */
    async controlled(settings = {}) {
      const page = await site.open('/')
      await page.evaluate(settings => install(settings), settings)
      return page
    },
    /**
     * Serves `v<n>` to the nth request, or 304 if it names the ETag. The result has the `requests` so far, and
     * `headers`, `status`, `body` and a `gate` to wait for, which a test may change.
     */
    route(path, headers = {}, rest = {}, server = site.server) {
      const route = { requests: [], headers, status: 200, ...rest }
      server.routes[path] = async (request, response) => {
        const count = route.requests.push({ method: request.method, ...request.headers })
        await route.gate
        const matched = route.headers.etag && request.headers['if-none-match'] === route.headers.etag
        response.writeHead(matched ? 304 : route.status, route.headers).end(route.body ?? `v${count}`)
      }
      return route
    },
    async otherOrigin() {
      const server = await serve({})
      onTestFinished(() => server.close())
      return server
    },
  })
}

/** The page's own `fetch`, which its service worker answers. */
export const get = (page, url, init) =>
  page.evaluate(([url, init]) => summarise(fetch(url, init)), [url, init])

/** Gives the page a cache of its own, as `http`. */
export const openCache = (page, options) =>
  page.evaluate(
    options => (globalThis.http ??= createHttpCache({ name: 'site', ...options })).cache.sync(),
    options,
  )

export async function storedKeys(page) {
  await openCache(page)
  return page.evaluate(() => http.cache.keys())
}

export const eventually = read => expect.poll(read, { timeout: 20_000, interval: 20 })
export const untilStored = (page, path) =>
  eventually(() => storedKeys(page)).toContainEqual(expect.stringContaining(path))

/** Holds a route's responses until the returned function is called. */
export function hold(route) {
  let release
  route.gate = new Promise(resolve => (release = resolve))
  return release
}
