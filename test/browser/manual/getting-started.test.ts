// Follows docs/getting-started.md as a reader would: its files, Vite's own server, and real tabs.
import { appendFileSync, mkdirSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { createServer } from 'vite'
import { expect, onTestFinished, test } from 'vitest'
import { alias } from '../../../scripts/entries.js'
import { codeBlocks, readPage } from '../../package/support/markdown.js'
import { makeScratch, root } from '../../package/support/project.js'
import { useBrowser } from '../../support/browser.js'

const site = useBrowser()

/** Adds each block to the file that is named just above it. */
function saveFiles(folder) {
  const text = readPage('docs/getting-started.md')
  const lines = text.split('\n')
  for (const { line, code } of codeBlocks(text).filter(({ language }) => language !== 'sh')) {
    const path = join(folder, /`([^`]+)`:$/.exec(lines[line - 3])[1])
    mkdirSync(dirname(path), { recursive: true })
    appendFileSync(path, code)
  }
}

async function startApp() {
  const { path, remove } = makeScratch()
  onTestFinished(remove)
  saveFiles(path)
  const vite = await createServer({
    root: path,
    configFile: false,
    logLevel: 'error',
    resolve: { alias },
    // With nothing to bundle ahead, Vite has no reason to reload a page in mid-test.
    optimizeDeps: { noDiscovery: true },
    server: { host: '127.0.0.1', port: 0, fs: { allow: [path, root] } },
  })
  onTestFinished(() => vite.close())
  await vite.listen()
  const app = { url: vite.resolvedUrls.local[0], requests: 0, stop: () => vite.close() }
  vite.httpServer.prependListener('request', ({ url }) => {
    if (url === '/pancakes.json') app.requests++
  })
  return app
}

async function showRecipe(tab) {
  await tab.locator('h1').evaluate(heading => heading.replaceChildren())
  await tab.getByRole('button', { name: 'Show the recipe' }).click()
  return tab.getByText('Pancakes, fetched at').textContent()
}

const letSecondsPass = (tab, seconds) =>
  tab.evaluate(ms => {
    const { now } = Date
    Date.now = () => now() + ms
  }, seconds * 1000)

test('the app fetches once for all tabs, shares its list, and outlasts its server', async () => {
  const app = await startApp()
  const first = await site.open(app.url)
  const heading = await showRecipe(first)
  await first.reload()
  const second = await site.open(app.url)
  expect([await showRecipe(first), await showRecipe(second)]).toEqual([heading, heading])
  expect(app.requests).toBe(1)

  await letSecondsPass(second, 30)
  const refetched = await showRecipe(second)
  expect(app.requests).toBe(2)

  await first.getByRole('button', { name: 'flour' }).click()
  await second.getByText('To buy: flour').waitFor()
  await second.getByRole('button', { name: 'eggs' }).click()
  await first.getByText('To buy: flour, eggs').waitFor()

  await app.stop()
  await letSecondsPass(second, 30)
  const failed = second.waitForEvent('requestfailed', request => request.url().endsWith('/pancakes.json'))
  expect(await showRecipe(second)).toBe(refetched)
  await failed
  await second.getByRole('button', { name: 'milk' }).click()
  await first.getByText('To buy: flour, eggs, milk').waitFor()
})
