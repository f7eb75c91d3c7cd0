// Takes demo/offline-app, as vite-plugin-pwa builds it, through the life of a deployed app.
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'vite'
import { expect, onTestFinished, test, vi } from 'vitest'
import { answerApi } from '../../../demo/offline-app/api.js'
import { launchChromium } from '../../../scripts/browsers/index.js'
import { eventually } from '../../support/browser-lab/index.js'
import { cutOff, Host } from './support/host.js'

const root = fileURLToPath(new URL('../../../demo/offline-app', import.meta.url))

/** Resolves to the files of a build, by name. */
async function buildRelease(name) {
  const outDir = mkdtempSync(join(tmpdir(), 'tabcache-app-'))
  vi.stubEnv('RELEASE', name).stubEnv('NODE_ENV', 'production')
  try {
    await build({ root, logLevel: 'error', build: { outDir, emptyOutDir: true } })
    const paths = readdirSync(outDir, { recursive: true }).filter(path =>
      statSync(join(outDir, path)).isFile(),
    )
    return Object.fromEntries(
      paths.map(path => [path.replaceAll('\\', '/'), readFileSync(join(outDir, path))]),
    )
  } finally {
    vi.unstubAllEnvs()
    rmSync(outDir, { recursive: true })
  }
}

const shown = (page, selector) => eventually(() => page.locator(selector).textContent())
const quizOf = files => `/${Object.keys(files).find(name => name.includes('quiz'))}`

test('the Vite app survives going offline, a deploy, a cut deploy and a rollback', async () => {
  const [one, two, three] = [await buildRelease('1'), await buildRelease('2'), await buildRelease('3')]
  const host = await Host.start()
  onTestFinished(() => host.close())
  host.routes = { '/api/countries': answerApi, '/api/countries/FRA': answerApi }
  const browser = await launchChromium()
  onTestFinished(() => browser.close())
  const open = path => browser.open(host.origin + path)

  async function acceptUpdate(page, name) {
    await page.click('#check')
    await shown(page, '#status').toBe('A new release is ready.')
    await Promise.all([page.waitForEvent('load', { timeout: 60_000 }), page.click('#update')])
    await shown(page, '#release').toBe(`Release ${name}`)
  }

  /** Resolves to a tab of a restarted browser, which has shown each page with no network. */
  async function expectWholeOffline(name) {
    host.down = true
    await browser.restart()
    const page = await open('/country/FRA?utm_source=mail')
    await shown(page, 'main p').toContain('Its capital is Paris.')
    await shown(page, '#release').toBe(`Release ${name}`)
    await page.click('text=Quiz')
    await shown(page, 'h1').toBe(`Quiz of release ${name}`)
    host.down = false
    return page
  }

  // Install.
  host.publish(one)
  let page = await open('/')
  await shown(page, '#status').toBe('Ready to work offline.')
  await page.reload()
  await page.click('text=France')
  await shown(page, 'h1').toBe('France')
  page = await expectWholeOffline('1')

  // Deploy, with a tab that stays on the old release and has yet to load its lazy chunk.
  const old = await open('/')
  await shown(old, 'h1').toBe('Countries')
  host.publish(two)
  host.takeRequests()
  await acceptUpdate(page, '2')
  const changed = Object.keys(two).filter(name => name !== 'sw.js' && !one[name]?.equals(two[name]))
  expect(changed).not.toContain('icon.svg')
  const fetched = host.takeRequests().filter(path => !path.startsWith('/api/'))
  expect(fetched).toEqual(changed.map(name => `/${name}`).sort())
  await old.click('nav >> text=Quiz')
  await shown(old, 'h1').toBe('Quiz of release 1')

  // A cut deploy.
  host.publish(three)
  host.routes[quizOf(three)] = cutOff
  await page.click('#check')
  await shown(page, '#status').toContain(quizOf(three))
  page = await expectWholeOffline('2')

  // Rollback.
  host.publish(one)
  await acceptUpdate(page, '1')
  await expectWholeOffline('1')
})
