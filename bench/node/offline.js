// Runs the offline scenarios, which need a host that can go away and a way to stop service workers.
import { EventEmitter, once } from 'node:events'
import { json } from 'node:stream/consumers'
import { bundle, openUrl, pageWith, reply, serve } from '../../scripts/browsers/index.js'
import { appFiles, FILES, PAGE_FILES } from './offline-app.js'

const WORKERS = { tabcache: 'tabcache.js', Workbox: 'workbox.js' }
const FLAGS = ['--remote-debugging-pipe', '--js-flags=--expose-gc']
const LONGEST_RUN = 600_000

const build = file =>
  bundle(new URL(`../browser/offline/${file}`, import.meta.url), { mode: 'production', minify: true })

/** Resolves to a function that stops every service worker. It attaches to a blank tab, and so slows no other. */
async function workerStopper({ stdio: [, , , toBrowser, fromBrowser] }) {
  const answers = new EventEmitter()
  let partial = ''
  let lastId = 0
  // Killing the browser breaks both pipes.
  for (const pipe of [toBrowser, fromBrowser]) pipe.on('error', () => {})
  fromBrowser.setEncoding('utf8').on('data', text => {
    const messages = (partial + text).split('\0')
    partial = messages.pop()
    for (const message of messages.map(each => JSON.parse(each))) answers.emit(`${message.id}`, message)
  })
  async function send(method, params, sessionId) {
    toBrowser.write(`${JSON.stringify({ id: ++lastId, method, params, sessionId })}\0`)
    const [{ result, error }] = await once(answers, `${lastId}`)
    if (error) throw new Error(`${method}: ${error.message}`)
    return result
  }
  const { targetId } = await send('Target.createTarget', { url: 'about:blank', background: true })
  const { sessionId } = await send('Target.attachToTarget', { targetId, flatten: true })
  await send('ServiceWorker.enable', {}, sessionId)
  return () => send('ServiceWorker.stopAllWorkers', {}, sessionId)
}

/** Serves the app under `/apps/CONTENDER/ROUND/`, and counts the requests for its files. */
function appHost(workers) {
  const host = { online: true, requests: 0 }
  const apps = new Map()
  host.route = (request, response, { pathname }) => {
    const [, base, name, path] = /^(\/apps\/(\w+)\/\d+\/)(.*)/.exec(pathname) ?? []
    if (!base || !host.online) return response.destroy()
    if (!apps.has(base)) apps.set(base, appFiles(base))
    const files = apps.get(base)
    if (path === 'sw.js') {
      const manifest = JSON.stringify(files.map(({ url, revision }) => ({ url, revision })))
      return reply('text/javascript', workers[name].replace('self.__WB_MANIFEST', manifest))(
        request,
        response,
      )
    }
    host.requests++
    const { type, body } = files.find(({ url }) => url === path)
    reply(type, body, { 'cache-control': 'no-cache' })(request, response)
  }
  return host
}

/** Resolves to a scenario's results. */
export async function runOffline({ name, rounds, peers }) {
  const contenders = Object.keys(WORKERS).filter(each => each === 'tabcache' || peers.includes(each))
  const workers = {}
  for (const contender of contenders) workers[contender] = await build(WORKERS[contender])
  const host = appHost(workers)
  const reports = new EventEmitter()
  let stopper

  const command = run => async (request, response) =>
    reply('application/json', JSON.stringify((await run(request)) ?? null))(request, response)
  const server = await serve({
    routes: {
      '/': pageWith('/page.js'),
      '/page.js': reply('text/javascript', await build('page.js')),
      '/job': command(() => ({ name, rounds, contenders, files: FILES, pageFiles: PAGE_FILES })),
      '/report': command(async request => {
        const { results, error } = await json(request)
        if (error) reports.emit('error', new Error(error))
        else if (results) reports.emit('results', results)
      }),
      '/go-offline': command(() => {
        host.online = false
        return host.requests
      }),
      '/go-online': command(() => void Object.assign(host, { online: true, requests: 0 })),
      '/stop-workers': command(async () => (await stopper)()),
      '*': host.route,
    },
  })

  const finished = once(reports, 'results', { signal: AbortSignal.timeout(LONGEST_RUN) })
  // It may fail before the browser is known to have started.
  finished.catch(() => {})
  let browser
  try {
    browser = await openUrl('chromium', `${server.origin}/`, { args: FLAGS })
    stopper = workerStopper(browser.process)
    const [[results]] = await Promise.race([Promise.all([finished, stopper]), browser.failed])
    return results
  } finally {
    await browser?.close()
    await server.close()
  }
}
