// A loopback server for pages and workers that import the source by the package's name.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { fileURLToPath } from 'node:url'
import { build } from 'vite'
import { alias } from '../entries.js'

const bundles = new Map()

/** `packages` maps a package's name to the one that stands in for it. */
async function buildScript(entry, { mode = 'development', minify = false, packages = {} }) {
  const standIns = Object.entries(packages).map(([find, replacement]) => ({ find, replacement }))
  const [{ output }] = await build({
    configFile: false,
    publicDir: false,
    logLevel: 'error',
    resolve: { alias: [...alias, ...standIns] },
    define: { 'process.env.NODE_ENV': JSON.stringify(mode) },
    build: { write: false, minify, target: 'es2022', lib: { entry, formats: ['iife'], name: 'bundle' } },
  })
  return output[0].code
}

/** Bundles a file (path or URL) into one classic script, which suits a page and any kind of worker. */
export function bundle(file, options = {}) {
  const entry = file instanceof URL ? fileURLToPath(file) : file
  const id = JSON.stringify([entry, options])
  if (!bundles.has(id)) bundles.set(id, buildScript(entry, options))
  return bundles.get(id)
}

/** A route with a fixed answer. */
export const reply =
  (type, body, headers = {}) =>
  (_, response) =>
    response.writeHead(200, { 'content-type': `${type}; charset=utf-8`, ...headers }).end(body)

/** A route for an empty page that runs the given scripts. */
export const pageWith = (...scripts) =>
  reply(
    'text/html',
    '<!doctype html><title>tabcache</title><link rel="icon" href="data:,"><body>' +
      scripts.map(path => `<script src="${path}"></script>`).join(''),
  )

/**
 * Serves `scripts` (path → file to bundle) and `routes` (path → `(request, response, url) => …`) on a free port.
 * The route `'*'` takes what no other does. `/` is an empty page unless a route says otherwise.
 */
export async function serve({ scripts = {}, routes = {}, ...bundleOptions } = {}) {
  const table = { '/': pageWith() }
  for (const [path, file] of Object.entries(scripts)) {
    table[path] = reply('text/javascript', await bundle(file, bundleOptions))
  }
  Object.assign(table, routes)

  const server = createServer(async (request, response) => {
    const url = new URL(request.url, origin)
    const route = table[url.pathname] ?? table['*']
    try {
      if (route) await route(request, response, url)
      else response.writeHead(404).end()
    } catch (error) {
      console.error(`The route for ${url.pathname} failed:`, error)
      response.destroy()
    }
  })
  const listen = port => once(server.listen(port, '127.0.0.1'), 'listening')
  await listen(0)
  const { port } = server.address()
  const origin = `http://127.0.0.1:${port}`

  return {
    origin,
    port,
    /** The routes in force, which may be changed at any time. */
    routes: table,
    /** Drops every connection and refuses new ones. */
    close: () => new Promise(resolve => server.close(() => resolve()).closeAllConnections()),
    /** Listens on the same port again. */
    reopen: () => listen(port),
  }
}
