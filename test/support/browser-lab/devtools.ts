import { EventEmitter, once } from 'node:events'
import { vi } from 'vitest'

const WAIT = { timeout: 30_000, interval: 10 }

/**
 * The faults that only Chromium's DevTools protocol can cause. It speaks the protocol itself, because Playwright
 * makes every page seem focused, and such a page can be neither hidden nor frozen.
 */
export class DevTools {
  // The tests of side files need the LevelDB store, which a Chrome with trials switched on may not use.
  static flags = [
    '--remote-debugging-pipe',
    '--disable-features=IdbSqliteBackingStore,IdbSqliteOnDiskRollout',
  ]
  #pipe
  /** Emits each answer under its request's id, and each event under its session and name. */
  #messages = new EventEmitter().setMaxListeners(0)
  #lastId = 0
  #sessions = new WeakMap()

  constructor(browserProcess) {
    const [, , , toBrowser, fromBrowser] = browserProcess.stdio
    this.#pipe = toBrowser
    // Killing the browser breaks both pipes.
    for (const pipe of [toBrowser, fromBrowser]) pipe.on('error', () => {})
    let partial = ''
    fromBrowser.setEncoding('utf8').on('data', text => {
      const messages = (partial + text).split('\0')
      partial = messages.pop()
      for (const message of messages.map(json => JSON.parse(json))) {
        this.#messages.emit(message.id ?? `${message.sessionId} ${message.method}`, message)
      }
    })
  }

  async send(tab, method, parameters?) {
    return this.#request(method, parameters, await this.#sessionOf(tab))
  }

  /** Freezes a tab, as the browser does to one left in the background. Resolves to a function that thaws it. */
  async freeze(tab) {
    await tab.run(() => {
      globalThis.wasFrozen = false
      document.addEventListener('freeze', () => (globalThis.wasFrozen = true), { once: true })
    })
    await this.send(tab, 'Page.setWebLifecycleState', { state: 'frozen' })
    const isFrozen = async () =>
      (await this.send(tab, 'Runtime.evaluate', { expression: 'wasFrozen' })).result.value
    await vi.waitUntil(isFrozen, WAIT)
    return () => this.send(tab, 'Page.setWebLifecycleState', { state: 'active' })
  }

  /** Limits the origin's storage, or with no size lifts the limit. It lasts as long as the tab does. */
  async setQuota(tab, quotaSize) {
    const origin = await tab.run(() => location.origin)
    await this.send(tab, 'Storage.overrideQuotaForOrigin', { origin, quotaSize })
  }

  async clearSiteData(tab) {
    const origin = await tab.run(() => location.origin)
    await this.send(tab, 'Storage.clearDataForOrigin', { origin, storageTypes: 'all' })
  }

  async crash(tab) {
    const crashed = once(this.#messages, `${await this.#sessionOf(tab)} Inspector.targetCrashed`)
    // A dead renderer never answers.
    this.send(tab, 'Page.crash').catch(() => {})
    await crashed
  }

  /** Closes a context's tab, if it is one. */
  async close(context) {
    const targetId = await this.#targetOf(context)
    if (!targetId) return
    await this.#request('Target.closeTarget', { targetId })
    await vi.waitUntil(async () => !(await this.#targetOf(context)), WAIT)
  }

  quit() {
    this.#request('Browser.close').catch(() => {})
  }

  async #request(method, params?, sessionId?) {
    const id = ++this.#lastId
    this.#pipe.write(`${JSON.stringify({ id, method, params, sessionId })}\0`)
    const [{ result, error }] = await once(this.#messages, id)
    if (error) throw new Error(`${method}: ${error.message}`)
    return result
  }

  async #targetOf(tab) {
    const { targetInfos } = await this.#request('Target.getTargets')
    return targetInfos.find(({ type, url }) => type === 'page' && url.endsWith(tab.query))?.targetId
  }

  async #sessionOf(tab) {
    if (!this.#sessions.has(tab)) {
      const targetId = await vi.waitUntil(() => this.#targetOf(tab), WAIT)
      const { sessionId } = await this.#request('Target.attachToTarget', { targetId, flatten: true })
      this.#sessions.set(tab, sessionId)
    }
    return this.#sessions.get(tab)
  }
}
