// The packed package, as each kind of tool meets it.
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { publint } from 'publint'
import { formatMessage } from 'publint/utils'
import { beforeAll, describe, expect, test } from 'vitest'
import { reply, useBrowser } from '../support/browser.js'
import { addFrameworks, makeApp, pack } from './support/install.js'
import { codeBlocks, readPage } from './support/markdown.js'
import { ENTRIES, linkModules, makeScratch, root, run } from './support/project.js'

const guide = readPage('docs/install.md')
const [, oldestTypeScript] = /TypeScript (\d+\.\d+) or later/.exec(guide)
const NAMES = ENTRIES.map(({ name }) => name)
let tarball, app

const node = (args, options) => run(app, process.execPath, args, options)
const tool = path => join(root, 'node_modules', path)
const installed = path => readFileSync(join(app, 'node_modules/tabcache', path), 'utf8')

beforeAll(async () => {
  const { path, remove } = makeScratch()
  try {
    tarball = await pack(path)
    // Not a development dependency, where its `tsc` would contend with ours.
    app = await makeApp(join(path, 'app'), tarball, `typescript@~${oldestTypeScript}`)
    addFrameworks(app)
    linkModules(app, 'fake-indexeddb')
  } catch (error) {
    remove()
    throw error
  }
  return remove
}, 600_000)

describe('package.json', () => {
  test('exports each entry point, and no other', () => {
    const { exports } = JSON.parse(installed('package.json'))
    const names = Object.keys(exports).map(subpath => `tabcache${subpath.slice(1)}`)
    expect(names.sort()).toEqual([...NAMES, 'tabcache/package.json'].sort())
  })

  test('passes publint', async () => {
    const bytes = new Uint8Array(readFileSync(tarball))
    const { messages, pkg } = await publint({ pack: { tarball: bytes.buffer }, level: 'warning' })
    expect(messages.map(message => formatMessage(message, pkg))).toEqual([])
  })

  test('passes are-the-types-wrong', async () => {
    const report = await node([tool('@arethetypeswrong/cli/dist/index.js'), tarball, '--profile', 'strict'])
    for (const name of NAMES) expect(report).toContain(`"${name}"`)
  })
})

describe('CommonJS', () => {
  test.each([
    ['node', ['cache.spec.cjs', 'platform.spec.cjs']],
    ['jsdom', ['cache.spec.cjs']],
  ])('works under Jest, in its %s environment', async (environment, files) => {
    const flags = ['--json', '--runInBand', '--env', environment, '--cacheDirectory', join(app, '.cache')]
    const env = { PATH: process.env.PATH, ENTRY_POINTS: NAMES.join(' ') }
    const results = JSON.parse(await node([tool('jest/bin/jest.js'), ...flags, ...files], { env }))
    expect(results).toMatchObject({ success: true, numPassedTests: results.numTotalTests })
    expect(results.numPassedTestSuites).toBe(files.length)
  })

  test('has a disk under jsdom, with fake-indexeddb and the guide’s setup file', async () => {
    writeFileSync(join(app, 'setup.cjs'), codeBlocks(guide).find(({ language }) => language === 'js').code)
    const flags = ['--json', '--runInBand', '--env', 'jsdom', '--cacheDirectory', join(app, '.cache')]
    const only = [
      '--setupFiles',
      './setup.cjs',
      '--testNamePattern',
      'as the disk',
      '--',
      'platform.spec.cjs',
    ]
    const report = await node([tool('jest/bin/jest.js'), ...flags, ...only], {
      env: { PATH: process.env.PATH },
    })
    expect(JSON.parse(report)).toMatchObject({ success: true, numPassedTests: 1 })
  })

  /** Each name that an entry point exports, and whether `require` gives that very thing. */
  async function compareWithImport(...flags) {
    const script = `Promise.all(${JSON.stringify(NAMES)}.map(async name =>
      Object.entries(await import(name)).map(([key, value]) =>
        require(name)[key] === value ? 'same' : key in require(name) ? 'copy' : key + ' is missing'),
    )).then(found => console.log(JSON.stringify([...new Set(found.flat())])))`
    return JSON.parse(await node([...flags, '--input-type=commonjs', '--eval', script]))
  }

  test('has every export of the ES modules', async () => {
    expect(await compareWithImport('--no-experimental-require-module')).toEqual(['copy'])
  })

  test('is not loaded as a second copy where Node can require an ES module', async () => {
    expect(await compareWithImport()).toEqual(['same'])
  })
})

describe(`types, in TypeScript ${oldestTypeScript}`, () => {
  test.each([
    ['node10', 'commonjs', ['ts']],
    ['node16', 'node16', ['mts', 'cts']],
    ['bundler', 'esnext', ['ts']],
  ])('resolve under %s, and compile without skipLibCheck', async (moduleResolution, module, extensions) => {
    const imports = NAMES.map((name, index) => `export * as entry${index} from '${name}'\n`)
    const code = readFileSync(join(app, 'typed-app.ts'), 'utf8') + imports.join('')
    const files = extensions.map(extension => `${moduleResolution}.${extension}`)
    for (const file of files) writeFileSync(join(app, file), code)
    const compilerOptions = { moduleResolution, module, target: 'es2022', strict: true, types: [] }
    writeFileSync(join(app, 'tsconfig.json'), JSON.stringify({ compilerOptions, files }))
    expect(await node(['node_modules/typescript/bin/tsc', '--noEmit', '--skipDefaultLibCheck'])).toBe('')
  })
})

describe('with no bundler', () => {
  // As from a server that names no encoding.
  const script = read => (_, response) =>
    response.writeHead(200, { 'content-type': 'text/javascript' }).end(read())
  const [modulePage, classicPage] = codeBlocks(guide).filter(({ language }) => language === 'html')
  const site = useBrowser({
    routes: {
      '/module': reply('text/html', modulePage.code),
      '/classic': reply('text/html', classicPage.code, { 'content-type': 'text/html; charset=windows-1252' }),
      '/tabcache.browser.js': script(() => installed('dist/tabcache.browser.js')),
      '/tabcache.global.js': script(() => installed('dist/tabcache.global.js')),
      '/worker.js': script(() => readFileSync(join(app, 'classic-worker.js'))),
      '/service-worker.js': script(() => readFileSync(join(app, 'classic-service-worker.js'))),
    },
  })

  test('the guide’s two pages and a classic worker share one cache', async () => {
    await (await site.open('/module')).getByText('Visit 1').waitFor()
    const page = await site.open('/classic')
    await page.getByText('Visit 2').waitFor()
    const counted = page.evaluate(
      () =>
        new Promise((resolve, reject) => {
          const worker = new Worker('/worker.js')
          worker.onmessage = ({ data }) => resolve(data)
          worker.onerror = ({ message }) => reject(new Error(message))
          worker.postMessage('count')
        }),
    )
    expect(await counted).toBe(3)
  })

  test('a classic service worker serves the page with the server stopped', async () => {
    const page = await site.open('/classic')
    await page.getByText('Visit 1').waitFor()
    await page.evaluate(async () => {
      await navigator.serviceWorker.register('/service-worker.js')
      await navigator.serviceWorker.ready
    })
    await site.server.close()
    await page.reload()
    await page.getByText('Visit 2').waitFor()
  })

  test('each file has every export that needs no framework', async () => {
    const names = JSON.stringify(ENTRIES.filter(({ framework }) => !framework).map(({ name }) => name))
    const list = `for (const name of ${names}) console.log(...Object.keys(await import(name)))`
    const expected = [...new Set((await node(['--input-type=module', '--eval', list])).match(/\S+/g))].sort()
    expect(expected).toEqual(expect.arrayContaining(['createCache', 'createHttpCache', 'mountInspector']))

    const page = await site.open('/classic')
    expect(await page.evaluate('Object.keys(tabcache).sort()')).toEqual(expected)
    expect(await page.evaluate('import("/tabcache.browser.js").then(Object.keys)')).toEqual(expected)
  })

  test('the classic script’s text survives a page that is not in UTF-8', async () => {
    const page = await site.open('/classic')
    await page.evaluate('void tabcache.mountInspector(tabcache.createCache({ name: "app" }))')
    await page.getByText('hits 0 · evicted 0').first().waitFor()
  })

  test.each(['browser', 'global'])('tabcache.%s.js carries the licence of idb', kind => {
    expect(installed(`dist/tabcache.${kind}.js`)).toContain(readFileSync(tool('idb/LICENSE'), 'utf8').trim())
  })
})
