// Runs each scenario in a browser of its own. No driver is attached, since a debugger slows a page down.
import { spawnSync } from 'node:child_process'
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { json } from 'node:stream/consumers'
import { fileURLToPath } from 'node:url'
import { lacksDisplay } from '../../scripts/browsers/find.js'
import { findBrowser, launchChromium, openUrl, serve } from '../../scripts/browsers/index.js'
import { bundle, pageWith, reply } from '../../scripts/browsers/server.js'
import { responseBody } from '../response-body.js'
import { runOffline } from './offline.js'

const SCRIPTS = ['page', 'helper', 'service-worker']
const HEAP_FLAGS = ['--js-flags=--expose-gc', '--enable-precise-memory-info']
/** The page reports after each sample. */
const LONGEST_SILENCE = 600_000

/** A cross-origin isolated page gets a finer clock. */
const isolated = route => (request, response, url) => {
  response.setHeader('cross-origin-opener-policy', 'same-origin')
  response.setHeader('cross-origin-embedder-policy', 'require-corp')
  return route(request, response, url)
}

const sendJson = value => (request, response) =>
  reply('application/json', JSON.stringify(value()), { 'cache-control': 'no-store' })(request, response)

const receiveJson = take => async (request, response) => {
  const message = await json(request)
  response.end()
  take(message)
}

async function openProfiled(url, file) {
  const browser = await launchChromium({ args: HEAP_FLAGS })
  // Going on to an isolated page would change the process, and so lose the profiler.
  const page = await browser.open(`${url}blank`)
  const session = await browser.context.newCDPSession(page)
  await session.send('Profiler.enable')
  await session.send('Profiler.setSamplingInterval', { interval: 200 })
  await session.send('Profiler.start')
  await page.addScriptTag({ url: '/page.js' })
  return {
    failed: new Promise((_, reject) => page.on('crash', () => reject(new Error('The page crashed')))),
    async close() {
      try {
        writeFileSync(file, JSON.stringify((await session.send('Profiler.stop')).profile))
      } finally {
        await browser.close()
      }
    },
  }
}

async function versionOf(engine) {
  // WebKitGTK needs a display even for this.
  const wrapper = engine === 'webkit' && lacksDisplay ? ['xvfb-run', '-a'] : []
  const [program, ...args] = [...wrapper, await findBrowser(engine), '--version']
  const { stdout } = spawnSync(program, args, { encoding: 'utf8', timeout: 10_000 })
  return /^\D*[\d.]+/.exec(stdout ?? '')?.[0] ?? engine
}

const inProject = path => fileURLToPath(new URL(`../../${path}`, import.meta.url))

/** The other checkout needs nothing installed: it gets our dependencies, and so shares one React with the page. */
const packagesFor = (baseline = inProject('src')) => ({
  baseline,
  idb: inProject('node_modules/idb'),
  react: inProject('node_modules/react'),
})

export async function startRunner({ engine, rounds, peers, baseline, requests, cpuProfile }, traces) {
  let job
  let onReport
  let originRequests = 0
  const routes = {
    '/': pageWith('/page.js'),
    '/tab': pageWith('/helper.js'),
    '/blank': pageWith(),
    '/job': sendJson(() => job),
    '/traces': sendJson(() => traces),
    '/report': receiveJson(report => onReport(report)),
    '/origin-requests': sendJson(() => originRequests),
    '/resource'(request, response, url) {
      originRequests++
      reply('text/plain', responseBody(Number(url.searchParams.get('id'))))(request, response)
    },
  }
  for (const name of SCRIPTS) {
    const code = await bundle(new URL(`../browser/${name}.js`, import.meta.url), {
      mode: 'production',
      packages: packagesFor(baseline),
    })
    routes[`/${name}.js`] = reply('text/javascript', code)
  }
  for (const path in routes) routes[path] = isolated(routes[path])
  const server = await serve({ routes })
  if (cpuProfile) mkdirSync(cpuProfile, { recursive: true })

  async function run(scenario) {
    job = { name: scenario.name, rounds: rounds ?? scenario.rounds, peers, requests }
    if (job.name.startsWith('offline-')) return runOffline(job)
    let watchdog
    const finished = new Promise((resolve, reject) => {
      watchdog = setTimeout(() => reject(new Error('The page stopped answering')), LONGEST_SILENCE).unref()
      onReport = ({ results, error }) => {
        if (error) reject(new Error(error))
        else if (results) resolve(results)
        else watchdog.refresh()
      }
    })
    // It may fail before the browser is known to have started.
    finished.catch(() => {})
    const url = `${server.origin}/`
    const browser = cpuProfile
      ? await openProfiled(url, join(cpuProfile, `${scenario.name}.cpuprofile`))
      : await openUrl(engine, url, { args: engine === 'chromium' ? HEAP_FLAGS : [] })
    try {
      return await Promise.race([finished, browser.failed])
    } finally {
      clearTimeout(watchdog)
      await browser.close()
    }
  }

  return { run, close: server.close, version: await versionOf(engine) }
}
