// Drives Chromium with Playwright on an on-disk profile. Playwright's usual contexts keep IndexedDB in memory.
import { chromium } from 'playwright-core'
import { findBrowser } from './find.js'
import { LOOPBACK_ONLY } from './open.js'
import { killTree, makeProfile, removeProfile } from './process.js'

class Chromium {
  /** The profile's folder, which lasts until `close()`. */
  profile = makeProfile()
  /** Playwright's BrowserContext. Each start makes a new one. */
  context
  #options
  #pid

  constructor(options) {
    this.#options = options
  }

  /** Starts the browser on the same profile, after `stop()` or `kill()`. */
  async start() {
    const { args = [], ...options } = this.#options
    this.context = await chromium.launchPersistentContext(this.profile, {
      executablePath: await findBrowser('chromium'),
      args: [...LOOPBACK_ONLY, '--disable-gpu', ...args],
      ...options,
    })
    const session = await this.context.browser().newBrowserCDPSession()
    const { processInfo } = await session.send('SystemInfo.getProcessInfo')
    this.#pid = processInfo.find(({ type }) => type === 'browser').id
    await session.detach()
  }

  /** Opens a tab, and resolves to Playwright's Page once it has loaded. */
  async open(url) {
    const page = await this.context.newPage()
    await page.goto(url)
    return page
  }

  /** Quits as a user would. */
  async stop() {
    await this.context?.close()
  }

  /** Kills every process of the browser at once. */
  async kill() {
    const closed = this.context.waitForEvent('close')
    killTree(this.#pid)
    await closed
    await this.stop()
  }

  async restart() {
    await this.stop()
    await this.start()
  }

  /** Quits and removes the profile. */
  async close() {
    await this.stop()
    removeProfile(this.profile)
  }
}

/** Starts Chromium on a fresh profile. Takes the options of Playwright's `launchPersistentContext`. */
export async function launchChromium(options = {}) {
  const browser = new Chromium(options)
  try {
    await browser.start()
  } catch (error) {
    await browser.close()
    throw error
  }
  return browser
}
