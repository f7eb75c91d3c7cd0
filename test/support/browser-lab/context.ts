import { text } from 'node:stream/consumers'
import { serve } from '../../../scripts/browsers/index.js'
import { decode, encode } from './wire.js'

const HEADERS = { 'access-control-allow-origin': '*', 'cache-control': 'no-store' }

/** Vitest rewrites the use of an import, such as `range`, which in a context is a global of the same name. */
const sourceOf = fn => String(fn).replace(/__vite_ssr_import_\d+__\./g, '')

/**
 * A tab, frame or worker. Each has a server of its own, from which its agent fetches commands: browsers allow
 * only six connections to one.
 */
export class Context {
  /** Errors and rejections that nothing in the context caught. */
  uncaught = []
  /** The context's global `cache`: `await tab.cache.get(key)`. */
  cache = new Proxy(
    {},
    {
      get:
        (_, method) =>
        (...args) =>
          this.run((method, args) => cache[method](...args), method, args),
    },
  )
  #server
  #queue = []
  #waiting
  #answers = new Map()
  #lastId = 0
  #onGone

  static async create() {
    const context = new Context()
    const receive = handle => async (request, response) => {
      // A context may be killed halfway through a request.
      const body = await text(request).catch(() => {})
      response.writeHead(200, HEADERS).end()
      if (body) handle(decode(body))
    }
    context.#server = await serve({
      routes: {
        '/next': (_, response) => context.#deliver(response),
        '/answer': receive(answer => context.#answers.get(answer.id)?.(answer)),
        '/uncaught': receive(error => context.uncaught.push(error)),
        '/linger': (_, response) =>
          response
            .writeHead(200, { ...HEADERS, 'content-type': 'application/json' })
            .on('close', context.#onGone)
            .write(' '.repeat(1024)),
      },
    })
    return context
  }

  /** The query string that ties an agent to this context. */
  get query() {
    return `?control=${this.#server.port}`
  }

  /** Calls a function in the context. It sees the agent's globals, and nothing of the test's scope. */
  async run(fn, ...args) {
    const id = ++this.#lastId
    const answer = await new Promise(resolve => {
      this.#answers.set(id, resolve)
      this.#send({ id, source: sourceOf(fn), args })
    })
    this.#answers.delete(id)
    if ('error' in answer) throw Object.assign(new Error(), answer.error)
    return answer.value
  }

  /** Runs a function that navigates. The next `run` waits for the page to be loaded or restored. */
  leave(fn, ...args) {
    this.#send({ source: sourceOf(fn), args, last: true })
  }

  /** Has a tab close itself. It first opens a response that never ends, whose connection shows when it has gone. */
  close() {
    const url = `http://127.0.0.1:${this.#server.port}/linger`
    return new Promise(resolve => {
      this.#onGone = resolve
      this.leave(async url => {
        globalThis.lingering = await fetch(url)
        close()
      }, url)
    })
  }

  /** Creates the context's cache, and waits until it has caught up. */
  start(options = {}) {
    return this.run(options => start(options).sync(), options)
  }

  /** The cache's events of one type so far. */
  events(type) {
    return this.run(type => events.filter(event => event.type === type), type)
  }

  status() {
    return this.run(() => cache.status)
  }

  /** Starts a load, and resolves once its loader is running. */
  beginLoad(key, options) {
    return this.run((key, options) => beginLoad(key, options).started, key, options)
  }

  /** Lets that loader return, and resolves to what the load does. */
  finishLoad(value) {
    return this.run(value => loading.finish(value), value)
  }

  /** Every row of the database as one string. */
  stored() {
    return this.run(() => raw.text())
  }

  /** Ends the link. Calls in flight reject. */
  async disconnect() {
    for (const answer of this.#answers.values())
      answer({ error: { message: 'The context is gone', gone: true } })
    await this.#server.close()
  }

  #send(command) {
    this.#queue.push(command)
    if (this.#waiting) this.#deliver(this.#waiting)
  }

  #deliver(response) {
    const command = this.#queue.shift()
    this.#waiting = command ? undefined : response
    if (command) response.writeHead(200, HEADERS).end(encode(command))
  }
}
