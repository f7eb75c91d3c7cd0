import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import globals from 'globals'
import { build, createServer, preview } from 'vite'
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { IMPORTS, measure } from '../../scripts/size.js'
import { useBrowser } from '../support/browser.js'
import { addFrameworks, commit, makeApp, pack } from './support/install.js'
import { ENTRIES, makeScratch, run } from './support/project.js'

const site = useBrowser()
const apps = {}

beforeAll(async () => {
  const { path, remove } = makeScratch()
  try {
    apps['npm pack'] = await makeApp(join(path, 'from-pack'), await pack(path))
    apps['a git URL'] = await makeApp(join(path, 'from-git'), await commit(path))
  } catch (error) {
    remove()
    throw error
  }
  return remove
}, 600_000)

function installedFiles(app) {
  const folder = join(app, 'node_modules/tabcache')
  return readdirSync(folder, { recursive: true })
    .map(path => path.replaceAll('\\', '/'))
    .filter(path => /(\.\w+|LICENSE)$/.test(path))
    .sort()
}

/** Serves the app as `vite` or as `vite build && vite preview` would, with a counter at /counter. */
async function serveApp(app, mode) {
  let count = 0
  const addCounter = ({ middlewares }) =>
    void middlewares.use('/counter', (_, response) => response.end(`${++count}`))
  const input = [join(app, 'index.html'), join(app, 'worker.js')]
  const address = { host: '127.0.0.1', port: 0 }
  const config = {
    root: app,
    configFile: false,
    logLevel: 'error',
    plugins: [{ name: 'counter', configureServer: addCounter, configurePreviewServer: addCounter }],
    build: { rolldownOptions: { input, output: { entryFileNames: '[name].js' } } },
    server: address,
    preview: address,
  }
  if (mode === 'built') await build(config)
  const server = mode === 'built' ? await preview(config) : await (await createServer(config)).listen()
  onTestFinished(() => server.close())
  return server.resolvedUrls.local[0]
}

async function openApp(url) {
  const page = await site.open(url)
  await page.waitForFunction(() => globalThis.app)
  return page
}

describe.each(['npm pack', 'a git URL'])('installed from %s', source => {
  test('it brings idb and nothing else', () => {
    const { packages } = JSON.parse(readFileSync(join(apps[source], 'package-lock.json'), 'utf8'))
    expect(Object.keys(packages).filter(Boolean)).toEqual(['node_modules/idb', 'node_modules/tabcache'])
  })

  test.each(['built', 'in development'])('it runs in a Vite app and its service worker, %s', async mode => {
    const url = await serveApp(apps[source], mode)
    const first = await openApp(url)
    expect(await first.evaluate(() => app.cache.set('user', { id: 7 }))).toBe(true)
    await first.close()

    const page = await openApp(url)
    expect(await page.evaluate(() => app.storage.getItem('user'))).toEqual({ id: 7 })
    expect(await page.evaluate(() => app.cache.stats().disk.hits)).toBe(1)
    expect(await page.evaluate(() => new app.MemoryCache().set('a', 1).get('a'))).toBe(1)
    await page.locator('#inspector').getByText('user').first().waitFor()

    await page.evaluate(() => app.startWorker())
    const request = path => page.evaluate(path => app.request(path), path)
    expect((await request('/user')).text).toBe('{"id":7}')
    expect(await request('/counter')).toEqual({ tier: 'network', text: '1' })
    expect(await request('/counter')).toEqual({ tier: 'memory', text: '1' })
  })

  test('it runs in plain Node, in memory, and lets the process exit', async () => {
    const output = await run(apps[source], process.execPath, ['node-app.js'], { timeout: 30_000 })
    expect(JSON.parse(output)).toEqual({
      committed: false,
      read: 1,
      loaded: 2,
      updated: 3,
      deleted: true,
      doubled: 8,
      remembered: 5,
      tier: 'memory',
      status: ['memory', 'unsupported'],
    })
  })
})

describe('the package', () => {
  test('holds the same files from either source: the build, the licence and the README', () => {
    const files = installedFiles(apps['npm pack'])
    expect(installedFiles(apps['a git URL'])).toEqual(files)
    const others = files.filter(path => !/^dist\/.*\.(js|d\.ts)$/.test(path))
    expect(others).toEqual(['LICENSE', 'README.md', 'dist/cjs/package.json', 'package.json'])
  })
})

describe('importing', () => {
  const browserGlobals = Object.keys({ ...globals.browser, ...globals.serviceworker })
  async function importOnly(name) {
    const app = apps['npm pack']
    addFrameworks(app)
    return JSON.parse(await run(app, process.execPath, ['import-only.js', name, ...browserGlobals]))
  }

  test.each(ENTRIES.map(({ name }) => name))('%s touches no browser global', async name => {
    const { exported, touched } = await importOnly(name)
    expect(exported).not.toEqual([])
    expect(touched).toEqual([])
  })

  test('a module that touches one is found out', async () => {
    expect((await importOnly('data:text/javascript,typeof indexedDB')).touched).toEqual(['indexedDB'])
  })
})

describe('in an app’s bundle', () => {
  test.each(IMPORTS.filter(({ limit }) => limit))(
    '$name takes at most $limit bytes, gzipped',
    async entry => {
      expect((await measure(entry, apps['npm pack'])).gzipped).toBeLessThanOrEqual(entry.limit)
    },
  )

  test('tabcache/memory holds no IndexedDB code', async () => {
    const storage = /indexedDB|IDB[A-Z]|objectStore/
    const codeOf = async from => (await measure({ name: '*', from }, apps['npm pack'])).code
    expect(await codeOf('tabcache')).toMatch(storage)
    expect(await codeOf('tabcache/memory')).not.toMatch(storage)
  })
})
