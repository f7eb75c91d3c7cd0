import { after, noop, within } from '../../util/async.js'
import { allClients, scopeTest } from '../clients.js'
import { idOf, type Release } from '../release/manifest.js'
import type { FileStore } from '../storage/file-store.js'
import { Ledger, type AppClient } from '../storage/ledger.js'
import { worker, type Client } from '../worker.js'

/** How long after a request closed tabs are looked for, in ms: by then a page has loaded, and the last has gone. */
const TIDY_DELAY = 1000
/** The longest wait for a response to become a client, in ms. A download never does. */
const LONGEST_START = 2000

/** `clients.get` waits for a client that is still being made. */
const whenListed = (client: string) =>
  within(LONGEST_START, worker.clients.get(client), () => new Error('No client came')).then(noop, noop)

async function appClients(open: readonly Client[]): Promise<AppClient[]> {
  const [controlled, isInScope] = await Promise.all([worker.clients.matchAll({ type: 'all' }), scopeTest()])
  const controlledIds = new Set(controlled.map(client => client.id))
  return open
    .filter(client => controlledIds.has(client.id) || isInScope(client))
    .map(({ id }) => ({ id, controlled: controlledIds.has(id) }))
}

/**
 * The active worker's knowledge of which release each tab runs. The tabs that are open when a release takes over are
 * recorded as running the one before, so opening a page writes nothing.
 */
export class Tabs {
  readonly #store: FileStore
  readonly #release: Release
  /** The clients that were loaded since this worker started, with their releases: none for the active one. */
  readonly #started = new Map<string, string[]>()
  #ledger?: Ledger
  #loading?: Promise<void>
  #cancelTidy?: () => void

  constructor(store: FileStore, release: Release) {
    this.#store = store
    this.#release = release
  }

  /** Records that this worker's release has taken over. It never rejects: a failure is made up for later. */
  activate(): Promise<void> {
    return this.#update(true)
  }

  /** Whether `releasesOf` can answer for a client yet. If not, it can after `load`. */
  knows(client: string): boolean {
    return !!this.#ledger || this.#started.has(client)
  }

  load(): Promise<void> {
    const read = async () => {
      const [ledger, id] = await Promise.all([this.#store.readLedger(), idOf(this.#release)])
      if (ledger.awaitsActivation(id)) await this.#update()
      this.#ledger ??= ledger
    }
    this.#loading ??= read().catch(() => {
      this.#ledger ??= new Ledger()
    })
    return this.#loading
  }

  /** The releases on record for a client, likeliest first. */
  releasesOf(client: string): Release[] {
    return this.#releasesNamed(this.#idsOf(client))
  }

  /** The releases before this worker's that are still in use. */
  olderReleases(): Release[] {
    return this.#releasesNamed(this.#ledger?.olderReleases() ?? [])
  }

  /**
   * Notes a page that is being loaded now, and so runs this worker's release. If the worker answers for the page,
   * this resolves once a release that takes over would see it. None should until then.
   */
  async pageStarts(client: string, answer?: Promise<Response>): Promise<void> {
    this.#started.set(client, [])
    await answer?.then(() => whenListed(client), noop)
  }

  /** Notes a worker that is being loaded. It runs the release of the client that starts it. */
  async workerStarts(client: string, parent: string): Promise<void> {
    if (!this.knows(parent)) await this.load()
    const releases = this.#idsOf(parent)
    this.#started.set(client, releases)
    if (!releases.length) return
    await whenListed(client)
    await this.#update()
  }

  /** Frees the releases whose last tab has closed, of which a worker is not told. It never rejects. */
  tidy(): Promise<void> {
    return this.#update()
  }

  /** No event waits for this, since that would keep the next release waiting too. */
  tidySoon(): void {
    if (this.#cancelTidy || this.#ledger?.olderReleases().length === 0) return
    this.#cancelTidy = after(TIDY_DELAY, () => {
      this.#cancelTidy = undefined
      return this.#update()
    })
  }

  #idsOf(client: string): string[] {
    return this.#started.get(client) ?? this.#ledger?.releasesOf(client) ?? []
  }

  #releasesNamed(ids: readonly string[]): Release[] {
    return ids.flatMap(id => this.#ledger?.release(id) ?? [])
  }

  /** Brings the ledger into line with the clients that are open. */
  async #update(activating = false): Promise<void> {
    const change = async (ledger: Ledger) => {
      const [id, open] = await Promise.all([idOf(this.#release), allClients()])
      if (activating || ledger.awaitsActivation(id))
        ledger.activate(id, this.#release, await appClients(open))
      for (const [client, releases] of this.#started) ledger.assign(client, releases)
      ledger.keepClients(new Set(open.map(client => client.id)))
      // It holds for this worker even if the disk has no room for it.
      this.#ledger = ledger
    }
    await this.#store.changeLedger(change).catch(noop)
  }
}
