// Both ends of the messages by which pages follow an install.
import type { CacheError } from '../../errors.js'
import { after, noop } from '../../util/async.js'
import { check } from '../../util/check.js'
import { warnIgnored } from '../../util/options.js'
import { allClients, scopeTest } from '../clients.js'
import type { InstallProgress } from '../types.js'

const TYPE = 'TABCACHE_INSTALL_PROGRESS'
/** The least time between two reports of files, in ms. */
const INTERVAL = 50

/** Tells the app's pages how an install goes, those that no worker controls yet included. */
export class ProgressReporter {
  readonly #isInScope = scopeTest()
  #done = 0
  #total = 0
  #sent = Promise.resolve()
  #cancelReport?: () => void

  begin(total: number): void {
    this.#total = total
    this.#send('installing')
  }

  advance(): void {
    this.#done++
    this.#cancelReport ??= after(INTERVAL, () => this.#send('installing'))
  }

  /** Resolves once every report has been sent. */
  end(error?: CacheError): Promise<void> {
    if (!error) this.#send('installed')
    else
      this.#send('failed', { code: error.code, message: error.message, url: error.key as string | undefined })
    return this.#sent
  }

  #send(state: InstallProgress['state'], error?: InstallProgress['error']): void {
    this.#cancelReport?.()
    this.#cancelReport = undefined
    const message = { type: TYPE, state, done: this.#done, total: this.#total, ...(error && { error }) }
    const post = async () => {
      const clients = (await allClients()).filter(await this.#isInScope)
      for (const client of clients) client.postMessage(message)
    }
    this.#sent = this.#sent.then(post).catch(noop)
  }
}

/**
 * In a page: calls `listener` as a release of its app is installed, whichever tab began that. Returns a function
 * that unsubscribes. Where there are no service workers, it does nothing.
 */
export function onInstallProgress(listener: (progress: InstallProgress) => unknown): () => void
export function onInstallProgress(
  listener: (progress: InstallProgress) => unknown,
  ignored?: unknown,
): () => void {
  warnIgnored('onInstallProgress', ignored)
  check(typeof listener === 'function', 'listener', listener, 'a function')
  const container = globalThis.navigator?.serviceWorker
  const receive = ({ data }: MessageEvent<(InstallProgress & { type?: unknown }) | undefined>) => {
    if (!data) return
    const { type, ...progress } = data
    if (type === TYPE) listener(progress)
  }
  container?.addEventListener('message', receive)
  return () => container?.removeEventListener('message', receive)
}
