import { openUrl, pageWith, serve } from '../../../scripts/browsers/index.js'
import { makeProfile, removeProfile } from '../../../scripts/browsers/process.js'
import { Context } from './context.js'
import { DevTools } from './devtools.js'

const AGENT = new URL('./inside/agent.ts', import.meta.url)

/** A browser on an on-disk profile, a site, and the tabs and workers open on that site. */
export class Lab {
  profile = makeProfile()
  /** The name that `start` gives caches in contexts opened from now on. */
  cacheName = 'test'
  contexts = new Set()
  /** In Chromium only. */
  devtools
  server
  #scripts
  #browser
  #opener
  /** Serves the opener, so that the browser can start while the site is down. */
  #home
  #uncaught = []
  #ports = new Set()
  #tabs = new WeakSet()

  /** `scripts` (path → file) are bundled and served for `loadScript`. */
  constructor(engine, scripts = {}) {
    this.engine = engine
    this.#scripts = scripts
  }

  /** Moves to an origin that has stored nothing. */
  async newSite() {
    const scripts = { '/agent.js': AGENT, ...this.#scripts }
    do {
      await this.server?.close()
      this.server = await serve({ scripts, routes: { '/': pageWith('/agent.js') } })
    } while (this.#ports.has(this.server.port))
    this.#ports.add(this.server.port)
  }

  /** Starts the browser, with one page on another site whose only job is to open tabs. */
  async launch() {
    if (!this.server) await this.newSite()
    this.#opener = await Context.create()
    this.#home ??= await serve({ scripts: { '/agent.js': AGENT }, routes: { '/': pageWith('/agent.js') } })
    const url = `http://localhost:${this.#home.port}/${this.#opener.query}`
    const args = this.engine === 'chromium' ? DevTools.flags : []
    this.#browser = await openUrl(this.engine, url, { profile: this.profile, args })
    this.userAgent = await Promise.race([this.#opener.run(() => navigator.userAgent), this.#browser.failed])
    if (this.engine === 'chromium') this.devtools = new DevTools(this.#browser.process)
  }

  /** Kills every process of the browser. The profile stays. */
  async kill() {
    await this.#browser?.close()
    await Promise.all([...this.contexts].map(context => this.#forget(context)))
    await this.#opener?.disconnect()
  }

  /** Quits Chromium as a user would. */
  async quit() {
    this.devtools.quit()
    await this.#browser.failed.catch(() => {})
    await this.kill()
  }

  /** Starts the browser again on the same profile. Only Chromium can be asked to quit; the others are killed. */
  async restart() {
    await (this.devtools ? this.quit() : this.kill())
    await this.launch()
  }

  async dispose() {
    await this.kill()
    await this.#home?.close()
    await this.server?.close()
    removeProfile(this.profile)
  }

  async tab(origin = this.server.origin) {
    const tab = await this.#attach(query =>
      this.#opener.run(url => void open(url, '_blank', 'noopener'), `${origin}/${query}`),
    )
    this.#tabs.add(tab)
    return tab
  }

  /**
   * Opens a page of `tab`'s origin, which needs no agent, in a window of its own. Resolves to what `read` makes of
   * that window once it has loaded, and closes it.
   */
  visit(tab, url, read = ({ document }) => document.body.innerText) {
    const visit = `async url => {
      const page = open(url)
      try {
        await until(() => page.location.href !== 'about:blank' && page.document.readyState === 'complete')
        return await (${read})(page)
      } finally {
        page.close()
      }
    }`
    return tab.run(visit, url)
  }

  /** Several tabs, each with its cache started. */
  tabs(count, options) {
    const started = async () => {
      const tab = await this.tab()
      await tab.start(options)
      return tab
    }
    return Promise.all(Array.from({ length: count }, started))
  }

  worker(tab) {
    return this.#attach(query =>
      tab.run(url => void (globalThis.worker = new Worker(url)), `/agent.js${query}`),
    )
  }

  serviceWorker(tab) {
    return this.#attach(query =>
      tab.run(async query => {
        const scope = `/${crypto.randomUUID()}/`
        const registration = await navigator.serviceWorker.register(`/agent.js${query}`, { scope })
        const worker = await until(() => registration.active)
        worker.postMessage('stay')
        setInterval(() => worker.postMessage('stay'), 3000)
      }, query),
    )
  }

  /** A frame with an opaque origin. */
  sandboxedFrame(tab) {
    return this.#attach(query =>
      tab.run(src => {
        document.body.append(
          Object.assign(document.createElement('iframe'), { sandbox: 'allow-scripts', src }),
        )
      }, `/${query}`),
    )
  }

  /** Navigates a tab to another page. Resolves to a function that goes back. */
  async navigateAway(tab) {
    const away = await this.#attach(query => tab.leave(url => location.assign(url), `/${query}`))
    return async () => {
      away.leave(() => history.back())
      await tab.run(() => {})
      await this.#forget(away)
    }
  }

  /** Reloads a tab in the same task as `before` runs. */
  async reload(tab, before = () => {}) {
    tab.leave(`() => { (${before})(); location.reload() }`)
    await this.name(tab)
  }

  async closeTab(tab) {
    if (this.devtools) await this.devtools.close(tab)
    else if (this.#tabs.has(tab)) await tab.close()
    await this.#forget(tab)
  }

  /** Kills a Chromium tab's renderer process. */
  async crash(tab) {
    await this.devtools.crash(tab)
    await this.closeTab(tab)
  }

  /** Closes all tabs on the site. */
  async closeAll() {
    await Promise.all([...this.contexts].map(context => this.closeTab(context)))
  }

  name(context) {
    return context.run(name => void (globalThis.cacheName = name), this.cacheName)
  }

  /** The errors that nothing caught since the last call, in open and closed contexts. */
  takeUncaught() {
    return [this.#uncaught, ...[...this.contexts].map(context => context.uncaught)].flatMap(list =>
      list.splice(0),
    )
  }

  async #attach(create) {
    const context = await Context.create()
    this.contexts.add(context)
    await create(context.query)
    await this.name(context)
    return context
  }

  async #forget(context) {
    this.contexts.delete(context)
    this.#uncaught.push(...context.uncaught.splice(0))
    await context.disconnect()
  }
}
