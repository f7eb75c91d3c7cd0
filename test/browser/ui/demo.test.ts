import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { stripVTControlCharacters } from 'node:util'
import { createServer } from 'vite'
import { afterEach, beforeEach, describe, expect, onTestFinished, test } from 'vitest'
import { launchChromium } from '../../../scripts/browsers/index.js'
import { eventually } from '../../support/waiting.js'

const project = fileURLToPath(new URL('../../..', import.meta.url))

const text = (where, selector) => () => where.locator(selector).textContent()
const shelf = (where, id) => () => where.locator(`#${id} li:not(.leaving)`).allTextContents()

/** Picks a country in a pane, and resolves to what answered. */
async function read(pane, code) {
  await pane.selectOption('#picker', code)
  await pane.locator('#card[aria-busy=false]').waitFor()
  return text(pane, '#read b')()
}

describe('the demo', () => {
  let server, url, browser, page, a, b, errors

  async function open() {
    page = await browser.context.newPage()
    page.on('pageerror', error => errors.push(error.message))
    await page.goto(url)
    await page.locator('#stampede:enabled').waitFor()
    ;[a, b] = ['Pane A', 'Pane B'].map(name => page.frame({ name }))
  }
  const requests = async () => (await fetch(`${url}api/requests`)).json()

  /** Moves a slider by keyboard to its lowest step but `steps`. */
  async function slide(name, steps) {
    const slider = page.locator(`[name=${name}]`)
    await slider.press('Home')
    for (let i = 0; i < steps; i++) await slider.press('ArrowRight')
  }

  beforeEach(async () => {
    errors = []
    const options = { host: '127.0.0.1', port: 0, watch: { ignored: () => true } }
    server = await createServer({ root: join(project, 'demo'), logLevel: 'error', server: options })
    url = (await server.listen()).resolvedUrls.local[0]
    browser = await launchChromium({ viewport: { width: 1366, height: 768 } })
    await open()
    await eventually(text(page, '#tour li:last-child b')).toMatch(/ms/)
    await eventually(text(page, '#app-status')).toMatch(/server stopped/)
  })

  afterEach(async () => {
    await browser?.close()
    await server?.close()
    expect(errors).toEqual([])
  })

  test('opens with a tour of the tiers; tabs share a fetch, see changes, and keep the data', async () => {
    const steps = await page.locator('#tour b').allTextContents()
    expect(steps.map(step => step.split(' ')[0])).toEqual(['network', 'disk', 'memory'])
    expect(parseInt(steps[0].split(' ')[1])).toBeGreaterThanOrEqual(590)
    expect(await text(b, '#facts')()).toContain('Brasília')
    await eventually(text(page, '#origin p')).toBe('1 request in this visit')
    await eventually(() => page.locator('#chart rect').count()).toBe(3)
    await page.getByRole('gridcell', { name: 'BRA' }).waitFor()
    expect(await text(page, 'body > footer')()).toMatch(/world-countries.*Open Database License/s)

    const [tab] = await Promise.all([
      browser.context.waitForEvent('page'),
      page.getByText('Open a real tab').click(),
    ])
    await tab.locator('#places path').first().waitFor({ state: 'attached' })
    await eventually(() => tab.locator('[data-code=BRA]').getAttribute('data-tier')).toBe('disk')
    expect(await read(tab, 'BRA')).toBe('disk')
    await tab.click('#star')
    await eventually(() => a.getAttribute('#star', 'aria-pressed')).toBe('true')

    await page.click('#stampede')
    await eventually(text(page, '#stampede-result')).toBe('150 reads in 3 panes, 1 request.')
    expect(await requests()).toBe(2)
    await eventually(text(page, '#requests')).toBe('2')
    expect(await page.locator('#chart rect').count()).toBe(150)
    expect(await page.locator('#chart [data-tier=network]').count()).toBe(1)
    expect(await text(page, '#legend [data-tier=network]')()).toBe('1 network')

    await read(a, 'JPN')
    await read(tab, 'JPN')
    await tab.click('#forget')
    await eventually(shelf(a, 'memory')).not.toContain('JPN')
    await eventually(shelf(page, 'disk')).not.toContain('JPN')

    await read(tab, 'KEN')
    const before = await requests()
    await tab.reload()
    await eventually(text(tab, '#read b')).toBe('disk')
    expect(await text(tab, '#name')()).toBe('Kenya')
    expect(await requests()).toBe(before)
  })

  test('each read counts once in the inspector, and a new visit counts its own requests', async () => {
    expect(await read(a, 'BRA')).toBe('memory')
    const card = name => () => page.locator('#inspector').getByLabel(name, { exact: true }).textContent()
    await eventually(card('memory')).toContain('50% of reads')
    expect(await card('misses')()).toMatch(/50% of reads.*misses 1 · loads 1/)

    await page.close()
    await open()
    await eventually(text(page, '#requests')).toBe('0')
    await read(a, 'JPN')
    await eventually(text(page, '#requests')).toBe('1')
    expect(await requests()).toBe(2)
  })

  test('each scene shows its code, and all of it fits a laptop’s screen', async () => {
    const scenes = [
      [() => page.click('#stampede'), 'length: 50'],
      [() => read(a, 'CAN'), 'staleIfError'],
      [() => a.click('#star'), 'stars.update('],
      [() => a.click('#forget'), 'cache.delete('],
      [() => slide('memory', 0), 'cache.resize('],
      [() => page.click('#clear'), 'cache.clear('],
      [() => page.click('#offline'), 'staleIfError'],
      [() => page.click('#save'), 'cache.loadMany('],
    ]
    for (const [start, call] of scenes) {
      await start()
      await eventually(text(page, '#code pre')).toContain(call)
      expect(await page.locator('#code pre').evaluate(pre => pre.scrollWidth - pre.clientWidth)).toBe(0)
      const { y, height } = await page.locator('#tiers').boundingBox()
      expect(y + height + (await page.evaluate(() => scrollY))).toBeLessThanOrEqual(768)
    }
    expect(await text(a, 'figcaption')()).toMatch(/in memory.*on disk.*stale.*not cached/s)
  })

  test('the limits, ttl, latency and offline controls work, by keyboard', async () => {
    await slide('latency', 0)
    await slide('memory', 1)
    await slide('disk', 1)
    await eventually(text(a, '#memory .count')).toBe('1 of 2')
    await eventually(text(page, '#disk .count')).toBe('1 of 4')
    const [request] = await Promise.all([page.waitForRequest(/api\/countries/), read(a, 'CAN')])
    expect(request.url()).toContain('latency=0')
    for (const code of ['CHN', 'IND', 'AUS']) expect(await read(a, code)).toBe('network')
    await eventually(shelf(a, 'memory')).toEqual(['AUS', 'IND'])
    await eventually(shelf(page, 'disk')).toEqual(['AUS', 'IND', 'CHN', 'CAN'])
    await eventually(shelf(b, 'memory')).toEqual([])
    expect(await read(a, 'CAN')).toBe('disk')
    await eventually(shelf(page, 'disk')).toEqual(['CAN', 'AUS', 'IND', 'CHN'])

    await slide('ttl', 0)
    await page.locator('#offline').press('Space')
    await eventually(text(page, '#origin .count')).toBe('cut off')
    expect(await read(b, 'PER')).toBe('offline')
    await page.locator('#offline').press('Space')
    await eventually(text(page, '#origin .count')).toBe('running')
    expect(await read(a, 'PER')).toBe('network')
    await page.locator('#offline').press('Space')
    await page.locator('#disk .stale').waitFor()
    expect(await read(b, 'PER')).toBe('disk, stale')

    await page.locator('#clear').press('Enter')
    await eventually(shelf(page, 'disk')).toEqual([])
    await page.locator('#offline').press('Space')
    await page.locator('#browse').press('Space')
    await eventually(shelf(page, 'disk')).not.toEqual([])
  })

  test('after one visit it reloads with the server stopped', async () => {
    await page.close()
    await server.close()
    await expect(fetch(url)).rejects.toThrow()
    await open()
    await eventually(text(page, '#origin .count')).toBe('stopped')
    await eventually(text(page, '#app-status')).toMatch(/server stopped/)
    expect(await read(a, 'BRA')).toBe('disk')
    expect(await read(a, 'JPN')).toBe('offline')
    expect(await a.isVisible('#flag')).toBe(false)
    await page.click('#save')
    await eventually(text(page, '#save-result')).toBe('Stopped at 0 of 250: the origin cannot be reached.')
  })

  test('once everything is saved, any country is there with no server, after a browser restart', async () => {
    await page.click('#save')
    await page.waitForFunction(() => document.querySelector('progress').value > 0)
    await eventually(text(page, '#save-result')).toMatch(/^All 250/)
    expect(await page.locator('progress').evaluate(bar => bar.position)).toBe(1)
    await eventually(text(page, '#disk .count')).toBe('250 of 250')
    const { y, height } = await page.locator('#tiers').boundingBox()
    expect(y + height + (await page.evaluate(() => scrollY))).toBeLessThanOrEqual(768)
    await server.close()
    await browser.restart()

    await open()
    await page.reload()
    await page.locator('#stampede:enabled').waitFor()
    b = page.frame({ name: 'Pane B' })
    await eventually(text(page, '#disk .count')).toBe('250 of 250')
    expect(await read(b, 'MEX')).toBe('disk')
    await b.waitForFunction(() => document.querySelector('#flag').naturalWidth > 0)

    // These two scenes begin by deleting a country, which nothing could now bring back.
    await page.click('#stampede')
    await eventually(text(page, '#stampede-result')).toBe('The origin cannot be reached.')
    await page.click('#tour button')
    await eventually(text(page, '#tour li:last-child b')).toMatch(/^memory .*ms/)
    expect(await shelf(page, 'disk')()).toHaveLength(250)
  })

  test('fits a narrow screen, follows dark mode, and Tab reaches every control', async () => {
    await page.setViewportSize({ width: 340, height: 700 })
    for (const frame of page.frames()) {
      await eventually(() =>
        frame.evaluate(() => document.documentElement.scrollWidth - innerWidth),
      ).toBeLessThan(1)
    }
    const background = frame =>
      frame.evaluate(() => getComputedStyle(document.documentElement).backgroundColor)
    expect(await background(a)).toBe('rgb(242, 244, 248)')
    await page.emulateMedia({ colorScheme: 'dark' })
    for (const frame of page.frames()) await eventually(() => background(frame)).toBe('rgb(13, 17, 24)')

    const controls = 'a, button, input, select'
    for (const frame of page.frames()) {
      await frame.evaluate(() => addEventListener('focusin', event => event.target.classList.add('reached')))
    }
    for (let i = 0; i < 40; i++) await page.keyboard.press('Tab')
    for (const frame of page.frames()) {
      const missed = frame.evaluate(
        selector =>
          [...document.querySelectorAll(selector)]
            .filter(node => node.offsetWidth && !node.matches('.reached'))
            .map(node => node.outerHTML),
        controls,
      )
      expect(await missed).toEqual([])
    }
  })
})

test('npm start serves the demo where no browser can be opened', async () => {
  const env = { ...process.env, BROWSER: join(project, 'no-such-browser') }
  const child = spawn('npm', ['start', '--', '--host', '127.0.0.1', '--port', '0'], {
    cwd: project,
    env,
    detached: true,
  })
  onTestFinished(async () => {
    if (child.exitCode === null) await Promise.all([once(child, 'exit'), process.kill(-child.pid)])
  })
  let output = ''
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', data => (output += stripVTControlCharacters(String(data))))
  await eventually(() => output).toMatch(/http:\/\/127\S+\//)
  const [url] = /http:\/\/127\S+\//.exec(output)
  expect(await (await fetch(url)).text()).toContain('One cache for all your tabs')
  expect(await (await fetch(`${url}service-worker.js`)).text()).toContain('createHttpCache')
  expect(await (await fetch(`${url}api/countries?code=NOR`)).json()).toMatchObject([{ capital: ['Oslo'] }])
})
