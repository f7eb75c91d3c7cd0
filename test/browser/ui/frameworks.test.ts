// The code in docs/adapters.md, compiled by each framework's own tools and run against it.
import { join } from 'node:path'
import { compile } from 'svelte/compiler'
import ts from 'typescript'
import { build } from 'vite'
import { describe, expect, test } from 'vitest'
import { compileScript, parse } from 'vue/compiler-sfc'
import { alias } from '../../../scripts/entries.js'
import { root } from '../../package/support/project.js'
import { reply, useBrowser } from '../../support/browser.js'
import { example, runModule } from '../../support/examples.js'

const guide = heading => example('docs/adapters.md', heading)
const toScript = code =>
  ts.transpileModule(code, { compilerOptions: { target: 'ES2022', module: 'ESNext', jsx: 'react-jsx' } })
    .outputText

/** Each is imported as `./name.js`. */
const MODULES = {
  users: () => toScript(guide('Any framework')),
  react: () => toScript(guide('React')),
  todos: () => toScript(guide('Keep it up to date')),
  suspense: () => toScript(guide('Suspense')),
  vue: () =>
    toScript(compileScript(parse(guide('Vue')).descriptor, { id: 'user', inlineTemplate: true }).content),
  svelte: () => compile(guide('Svelte'), {}).js.code,
  solid: () => toScript(guide('Solid')),
  angular: () => toScript(guide('Angular')),
}

async function bundleApp(name) {
  const entry = join(root, `test/browser/ui/pages/guide/${name}.ts`)
  const prefix = '\0guide:'
  const [{ output }] = await build({
    configFile: false,
    publicDir: false,
    logLevel: 'error',
    resolve: { alias },
    define: { 'process.env.NODE_ENV': '"development"' },
    plugins: [
      {
        name: 'guide',
        enforce: 'pre',
        resolveId(id, importer) {
          if (id === './users.js' && importer.startsWith(prefix)) return `${prefix}users`
          if (id.startsWith('guide:')) return `\0${id}`
        },
        load: id => (id.startsWith(prefix) ? MODULES[id.slice(prefix.length)]() : undefined),
      },
    ],
    build: { write: false, minify: false, target: 'es2022', lib: { entry, formats: ['es'] } },
  })
  return output[0].code
}

const site = useBrowser({ scripts: { '/cache.js': new URL('./pages/observe.ts', import.meta.url) } })
const bundles = {}

/** Opens an app whose `show(id)` renders a user and whose `hide()` unmounts, and a second tab with the same cache. */
async function open(name, cacheName = 'users') {
  const [requests, complaints] = [[], []]
  bundles[name] ??= await bundleApp(name)
  site.server.routes['/app.js'] = reply('text/javascript', bundles[name])
  site.server.routes['*'] = (request, response, { pathname, search }) => {
    const id = pathname.split('/').at(-1) + search
    requests.push(id)
    const text = `${id} ${requests.filter(other => other === id).length}`
    reply('application/json', JSON.stringify(search ? [text] : { name: text }))(request, response)
  }
  const [page, other] = [await site.open(), await site.open()]
  page.on(
    'console',
    message => ['warning', 'error'].includes(message.type()) && complaints.push(message.text()),
  )
  await other.addScriptTag({ url: '/cache.js' })
  await other.evaluate(name => void (globalThis.cache = createCache({ name })), cacheName)
  await runModule(page, '/app.js')
  return { page, other, requests, complaints }
}

const shows = (page, text, selector = 'h1') =>
  expect
    .poll(async () => (await page.locator(`${selector}:visible`).allTextContents()).join(), {
      timeout: 10_000,
    })
    .toBe(text)

test.each(['react', 'suspense', 'vue', 'svelte', 'solid', 'angular'])(
  'the %s example loads, follows another tab and a changing key, and stops when it is unmounted',
  async name => {
    const { page, other, requests, complaints } = await open(name)
    await page.evaluate(() => show('a'))
    await shows(page, 'a 1')
    await other.evaluate(() => cache.set('a', { name: 'set' }))
    await shows(page, 'set')
    await other.evaluate(() => cache.expire('a'))
    await shows(page, 'a 2')
    await page.evaluate(() => show('b'))
    await shows(page, 'b 1')
    await other.evaluate(() => cache.expire('a').then(() => cache.expire('b')))
    await shows(page, 'b 2')

    await page.evaluate(() => hide())
    await other.evaluate(() => cache.expire('b'))
    // A load of b would begin ahead of this one.
    await page.evaluate(() => show('c'))
    await shows(page, 'c 1')
    expect(requests.filter(id => id !== 'me').join('')).toBe('aabbc')
    expect(complaints).toEqual([])
  },
)

test('the example with no framework sets the title', async () => {
  const { page, other } = await open('solid')
  await expect.poll(() => page.title(), { timeout: 10_000 }).toBe('me 1')
  await other.evaluate(() => cache.clear())
  await expect.poll(() => page.title(), { timeout: 10_000 }).toBe('Signed out')
})

test('the example with an inline array loads each page once, and again after an edit', async () => {
  const { page, requests } = await open('todos', 'todos')
  await page.evaluate(() => show(1))
  await shows(page, 'todos?page=1 1', 'p')
  await page.evaluate(() => [show(1), show(2)])
  await shows(page, 'todos?page=2 1', 'p')
  await page.evaluate(() => afterEdit())
  await shows(page, 'todos?page=2 2', 'p')
  expect(requests).toHaveLength(3)
})

describe("Vue's useCached, with a value in memory,", () => {
  test('has it on the first render', async () => {
    const { page } = await open('vue')
    await page.evaluate(() => show('a'))
    await shows(page, 'a 1')
    expect(await page.evaluate(() => (hide(), show('a'), document.body.textContent))).toBe('a 1')
  })

  test('hydrates what a server sent, and then shows it', async () => {
    const { page, requests, complaints } = await open('vue')
    await page.evaluate(() => show('a'))
    await shows(page, 'a 1')
    expect(await page.evaluate(() => (hide(), hydrate('a')))).toBe('<p>Loading…</p>')
    await shows(page, 'a 1')
    expect([requests, complaints]).toEqual([['a'], []])
  })
})
