// Opens a URL in any of the three engines with no driver. The page reports back to its own server.
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { findBrowser, findXvfb, isRoot, lacksDisplay } from './find.js'
import { makeProfile, removeProfile, start } from './process.js'

/** Keeps Chromium from looking up any host but this machine. */
export const LOOPBACK_ONLY = [
  '--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1',
  '--no-proxy-server',
  '--disable-quic',
]

export const CHROMIUM_FLAGS = [
  ...LOOPBACK_ONLY,
  '--headless',
  '--disable-gpu',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-popup-blocking',
  '--disable-background-timer-throttling',
  '--disable-renderer-backgrounding',
  '--password-store=basic',
  '--use-mock-keychain',
  ...(isRoot ? ['--no-sandbox'] : []),
]

const FIREFOX_PREFERENCES = {
  'app.normandy.enabled': false,
  'browser.aboutwelcome.enabled': false,
  'browser.shell.checkDefaultBrowser': false,
  'browser.startup.homepage_override.mstone': 'ignore',
  'datareporting.policy.dataSubmissionEnabled': false,
  'dom.disable_open_during_load': false,
  'dom.max_script_run_time': 0,
  'dom.min_background_timeout_value': 4,
  'dom.min_background_timeout_value_without_budget_throttling': 4,
  'dom.popup_maximum': -1,
  'dom.timeout.enable_budget_timer_throttling': false,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  // No host name resolves, so Firefox's own services reach nothing.
  'network.dns.disabled': true,
  'network.proxy.type': 0,
  'network.trr.mode': 5,
  'termsofuse.bypassNotification': true,
}

async function startDisplay() {
  const xvfb = await start(findXvfb(), ['-displayfd', '1', '-nolisten', 'tcp', '-screen', '0', '1280x800x24'])
  const failed = xvfb.exited.then(log => Promise.reject(new Error(`Xvfb did not start:\n${log}`)))
  const [number] = await Promise.race([once(xvfb.child.stdout, 'data'), failed])
  return { name: `:${String(number).trim()}`, stop: xvfb.stop }
}

const launchers = {
  chromium: (program, url, profile, args) =>
    start(program, [...CHROMIUM_FLAGS, `--user-data-dir=${profile}`, ...args, url]),

  firefox(program, url, profile, args) {
    const lines = Object.entries(FIREFOX_PREFERENCES).map(
      ([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});\n`,
    )
    writeFileSync(join(profile, 'user.js'), lines.join(''))
    return start(program, ['--headless', '--no-remote', '--profile', profile, ...args, url], {
      HOME: profile,
    })
  },

  async webkit(program, url, profile, args) {
    const display = lacksDisplay ? await startDisplay() : undefined
    const browser = await start(program, ['--javascript-can-open-windows-automatically=true', ...args, url], {
      ...(display && { DISPLAY: display.name }),
      XDG_DATA_HOME: join(profile, 'data'),
      XDG_CACHE_HOME: join(profile, 'cache'),
      XDG_CONFIG_HOME: join(profile, 'config'),
      WEBKIT_DISABLE_COMPOSITING_MODE: '1',
      NO_AT_BRIDGE: '1',
    })
    return { ...browser, stop: () => browser.stop().then(display?.stop) }
  },
}

/**
 * Opens `url` in 'chromium', 'firefox' or 'webkit', on a fresh on-disk profile unless one is given.
 * `failed` rejects if the browser exits by itself: race it against the page's answer.
 */
export async function openUrl(engine, url, { args = [], profile } = {}) {
  const program = await findBrowser(engine)
  const folder = profile ?? makeProfile()
  const browser = await launchers[engine](program, url, folder, args)
  let closing = false
  const failed = new Promise((_, reject) => {
    browser.exited.then(log => closing || reject(new Error(`${engine} exited:\n${log}`)))
  })
  failed.catch(() => {})
  return {
    profile: folder,
    process: browser.child,
    failed,
    async close() {
      closing = true
      await browser.stop()
      if (!profile) removeProfile(folder)
    },
  }
}
