import { beforeEach, expect, onTestFinished } from 'vitest'
import { serve } from '../../../scripts/browsers/index.js'
import { eventually, useEngine } from '../../support/browser-lab/index.js'

export { eventually }

export const FRESH = { 'cache-control': 'max-age=1000' }
export const HTML = { 'content-type': 'text/html' }
export const CORS = { 'access-control-allow-origin': '*' }
export const SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="7" height="7"/>'

/** One browser, with a new origin for each test. */
export function useSite(engine) {
  const lab = useEngine(engine, {
    '/page.js': new URL('./page.ts', import.meta.url),
    '/worker.js': new URL('./worker.ts', import.meta.url),
  })
  const site = {
    engine,
    lab,
    server: undefined,
    /** A new tab, with the globals of page.ts. */
    async open(origin?) {
      const page = await lab.tab(origin)
      await page.run(() => loadScript('/page.js'))
      return page
    },
    /** A tab under a service worker with these settings. */
    async controlled(settings = {}) {
      const page = await site.open()
      await page.run(settings => install(settings), settings)
      return page
    },
    /** Navigates a new window to a path, and resolves to where it ended and what it shows. */
    visit: (page, path) =>
      lab.visit(page, path, ({ location, document }) => `${location.pathname} ${document.body.textContent}`),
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
    /** Serves the start of a body. The test ends each of the responses that this returns, or not. */
    manualRoute(path, headers = {}, server = site.server) {
      const responses = []
      server.routes[path] = (_, response) => {
        responses.push(response)
        response
          .writeHead(200, { ...FRESH, 'content-type': 'application/x-ndjson', ...headers })
          .write('first')
      }
      return responses
    },
    async otherOrigin() {
      const server = await serve({})
      onTestFinished(() => server.close())
      return server
    },
  }
  beforeEach(() => void (site.server = lab.server))
  return site
}

/** The page's own `fetch`, which its service worker answers. */
export const get = (page, url, init?) => page.run((url, init) => summarise(fetch(url, init)), url, init)

export const NETWORK_ERROR = { name: 'TypeError' }

/** Gives the page a cache of its own, as `http`. */
export const openCache = (page, options?) =>
  page.run(
    options => (globalThis.http ??= createHttpCache({ name: 'site', ...options })).cache.sync(),
    options,
  )

export async function storedKeys(page) {
  await openCache(page)
  return page.run(() => http.cache.keys())
}

export const untilStored = (page, path) =>
  eventually(() => storedKeys(page)).toContainEqual(expect.stringContaining(path))

/** Loads an image in a new frame, whose memory holds no copy. Resolves to its width, or 0 if it fails. */
export const imageWidth = (page, src) =>
  page.run(async src => {
    const frame = Object.assign(document.createElement('iframe'), { src: '/blank' })
    await new Promise(resolve => document.body.appendChild(frame).addEventListener('load', resolve))
    const image = Object.assign(frame.contentDocument.createElement('img'), { src })
    await new Promise(resolve => Object.assign(image, { onload: resolve, onerror: resolve }))
    const width = image.naturalWidth
    frame.remove()
    return width
  }, src)

/** Holds a route's responses until the returned function is called. */
export function hold(route) {
  let release
  route.gate = new Promise(resolve => (release = resolve))
  return release
}
