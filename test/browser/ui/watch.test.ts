import { fileURLToPath } from 'node:url'
import { compile } from 'svelte/compiler'
import { build } from 'vite'
import { expect, test } from 'vitest'
import { alias } from '../../../scripts/entries.js'
import { pageWith, reply, useBrowser } from '../../support/browser.js'

const [{ output }] = await build({
  configFile: false,
  logLevel: 'error',
  resolve: { alias },
  define: { 'process.env.NODE_ENV': '"development"' },
  plugins: [
    { name: 'svelte', transform: (code, id) => (id.endsWith('.svelte') ? compile(code, {}).js.code : null) },
  ],
  build: {
    write: false,
    minify: false,
    lib: {
      entry: fileURLToPath(new URL('./pages/watch.ts', import.meta.url)),
      formats: ['iife'],
      name: 'app',
    },
  },
})

const site = useBrowser({
  routes: { '/': pageWith('/app.js'), '/app.js': reply('text/javascript', output[0].code) },
})

const shows = (page, text) => expect.poll(() => page.textContent('p'), { timeout: 10_000 }).toBe(text)

test("a Svelte component's $store follows the disk, both tabs and a changing key", async () => {
  const [page, other] = [await site.open(), await site.open()]
  await other.evaluate(() =>
    cache.setMany([
      ['a', 'Ada'],
      ['b', 'Bo'],
    ]),
  )
  await page.evaluate(() => void mountSvelte())
  await shows(page, 'Ada')
  await page.evaluate(() => cache.set('a', 'from this tab'))
  await shows(page, 'from this tab')
  await other.evaluate(() => cache.set('a', 'from the other tab'))
  await shows(page, 'from the other tab')
  await other.evaluate(() => cache.delete('a'))
  await shows(page, 'none')

  await page.fill('input', 'b')
  await shows(page, 'Bo')
  await other.evaluate(() => cache.clear())
  await shows(page, 'none')
})

test('Svelte shows a memory hit as it mounts, and unsubscribes as it unmounts', async () => {
  const page = await site.open()
  const seen = await page.evaluate(async () => {
    await cache.set('a', 'Ada')
    let subscribers = 0
    const watch = key => ({
      subscribe(listener) {
        const stop = cache.watch(key).subscribe(listener)
        subscribers++
        return () => (subscribers--, stop())
      },
    })
    const component = mountSvelte({ watch })
    const mounted = [document.querySelector('p').textContent, subscribers]
    await unmount(component)
    return [...mounted, subscribers]
  })
  expect(seen).toEqual(['Ada', 1, 0])
})

test("svelte/store's get and derived take a watch, which is silent once unsubscribed", async () => {
  const [page, other] = [await site.open(), await site.open()]
  const first = await page.evaluate(async () => {
    await cache.setMany([
      ['a', 1],
      ['b', 2],
    ])
    globalThis.sums = []
    const sum = derived([cache.watch('a'), cache.watch('b')], ([a, b]) => a + b)
    globalThis.stopSum = sum.subscribe(value => sums.push(value))
    return get(cache.watch('a'))
  })
  expect(first).toBe(1)
  await other.evaluate(() => cache.set('b', 10))
  await page.waitForFunction(() => sums.at(-1) === 11)
  await page.evaluate(() => (stopSum(), cache.set('a', 100)))
  expect(await page.evaluate(() => sums)).toEqual([3, 11])
})

test("a Vue ref follows another tab, also once the key has left this tab's memory", async () => {
  const [page, other] = [await site.open(), await site.open()]
  await page.evaluate(() => mountVue('a'))
  await shows(page, 'none')
  await other.evaluate(() => cache.set('a', 'Ada'))
  await shows(page, 'Ada')
  await page.evaluate(() => cache.resize({ memory: { maxEntries: 1 } }).then(() => cache.set('b', 'Bo')))
  await shows(page, 'Ada')
  await other.evaluate(() => cache.set('a', 'changed'))
  await shows(page, 'changed')
})
