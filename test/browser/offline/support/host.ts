import { createHash } from 'node:crypto'
import { extname } from 'node:path'
import { bundle, serve } from '../../../../scripts/browsers/index.js'

const TYPES = {
  '.html': 'text/html',
  '.js': 'text/javascript',
  '.css': 'text/css',
  '.json': 'application/json',
  '.svg': 'image/svg+xml',
  '.wav': 'audio/wav',
  '.webmanifest': 'application/manifest+json',
}
/** As `assets/lazy-1.js`: a name that changes with the content. */
const HASHED = /^assets\//

const usedPorts = new Set()

/** A static host, on an origin that has stored nothing. */
export class Host {
  /** The paths that were asked for, but for the worker's script. */
  requests = []
  /** Whether every connection is dropped. */
  down = false
  /** Handlers by path, which come before the files. */
  routes = {}
  /** Added to the headers of each file. */
  headers = { 'cache-control': 'no-store' }
  #files = new Map()
  #server

  static async start() {
    const host = new Host()
    do {
      await host.#server?.close()
      const answer = (...args) => host.#answer(...args)
      host.#server = await serve({ routes: { '/': answer, '*': answer } })
    } while (usedPorts.has(host.#server.port))
    usedPorts.add(host.#server.port)
    return host
  }

  get origin() {
    return this.#server.origin
  }

  /** Replaces all that is under `base` with `files` (name → body). */
  publish(files, base = '/') {
    for (const [path, file] of this.#files) if (file.base === base) this.#files.delete(path)
    for (const [name, body] of Object.entries(files)) this.#files.set(base + name, { base, body })
  }

  /**
   * Publishes `files` with a worker for them. `options` and `setup` are functions that run in the worker: one gives
   * more options, and the other is called with what `serveOffline` returned.
   */
  async deploy(
    files,
    { base = '/', manifest = manifestOf(files), options = () => ({}), setup = () => {} } = {},
  ) {
    const library = await bundle(new URL('./worker.ts', import.meta.url))
    const given = `{ manifest: ${JSON.stringify(manifest)}, navigateFallback: 'index.html', ...(${options})() }`
    this.publish({ ...files, 'sw.js': `${library}\n;(${setup})(serveOffline(${given}))` }, base)
  }

  /** The requests since the last call, sorted. */
  takeRequests() {
    return this.requests.splice(0).sort()
  }

  close() {
    return this.#server.close()
  }

  #answer(request, response, url) {
    if (this.down) return response.destroy()
    const path = decodeURIComponent(url.pathname)
    if (!/(sw\.js|favicon\.ico)$/.test(path)) this.requests.push(path)
    if (this.routes[path]) return this.routes[path](request, response, url)
    const name = path.endsWith('/') ? `${path}index.html` : path
    const file = this.#files.get(name)
    if (!file) return response.writeHead(404, { 'content-type': 'text/html' }).end('<title>not found</title>')
    const type = TYPES[extname(name)] ?? 'application/octet-stream'
    response.writeHead(200, { 'content-type': type, ...this.headers }).end(file.body)
  }
}

export const manifestOf = files =>
  Object.entries(files).map(([url, body]) => ({
    url,
    revision: HASHED.test(url) ? null : createHash('md5').update(body).digest('hex'),
  }))

/** Sends the start of a script, and then drops the connection. */
export function cutOff(_, response) {
  response.writeHead(200, { 'content-type': 'text/javascript', 'content-length': 1000 })
  response.write('// The start', () => response.destroy())
}

/** Sends the start of a script, and never the rest. */
export function stall(_, response) {
  response.writeHead(200, { 'content-type': 'text/javascript', 'content-length': 1000 }).write('// The start')
}
