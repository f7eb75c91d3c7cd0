import { afterEach, beforeAll, beforeEach, expect } from 'vitest'
import { launchChromium, serve } from '../../scripts/browsers/index.js'

export { pageWith, reply } from '../../scripts/browsers/index.js'

/**
 * One Chromium for the test file and a new origin, so empty storage, for each test. Takes the options of
 * `serve`, and `launch` for `launchChromium`. An uncaught error or rejection in a tab fails the test.
 */
export function useBrowser({ launch = {}, ...serverOptions } = {}) {
  const ports = new Set()
  const site = {
    browser: undefined,
    server: undefined,
    /** Uncaught errors so far. A test that expects some takes them out. */
    errors: [],
    /** Opens a path, or a whole URL, in a new tab. */
    async open(path = '/') {
      const page = await site.browser.context.newPage()
      page.on('pageerror', error => site.errors.push(error))
      await page.goto(new URL(path, site.server.origin).href)
      return page
    },
  }

  beforeAll(async () => {
    site.browser = await launchChromium(launch)
    return () => site.browser.close()
  })

  beforeEach(async () => {
    site.server = await serve(serverOptions)
    while (ports.has(site.server.port)) {
      await site.server.close()
      site.server = await serve(serverOptions)
    }
    ports.add(site.server.port)
  })

  afterEach(async () => {
    const errors = site.errors.splice(0)
    const tabs = site.browser.context.pages().slice(1)
    await Promise.all(tabs.map(tab => tab.close()))
    await site.server?.close()
    expect(errors).toEqual([])
  })

  return site
}
