import type { Release, ReleaseFile } from '../release/manifest.js'
import { Ledger } from './ledger.js'

/** The number is that of the format. The app's scope follows. */
const PREFIX = 'tabcache-offline-1:'

/**
 * One app's files and its ledger, in one cache of Cache Storage. No file is ever replaced by another version, so
 * an install cannot harm the release that is running. IndexedDB would install faster, but a worker that has just
 * started serves a page from it more slowly, and pages are opened far more often than releases are installed.
 *
 * The cache is found by name each time: a handle goes on working after its cache is deleted, unseen by anyone else.
 */
export class FileStore {
  readonly #name: string
  readonly #ledgerKey: string

  constructor(scope: string) {
    this.#name = PREFIX + scope
    this.#ledgerKey = new URL('?tabcache-ledger', scope).href
  }

  /** The scopes of all the origin's apps. */
  static async scopes(): Promise<string[]> {
    const names = await caches.keys()
    return names.filter(name => name.startsWith(PREFIX)).map(name => name.slice(PREFIX.length))
  }

  /** Resolves to nothing if the file is missing, or storage fails. */
  read(file: ReleaseFile): Promise<Response | undefined> {
    return this.#match(file.key).catch(() => undefined)
  }

  /** Stores all of the body or nothing. */
  async write(file: ReleaseFile, response: Response): Promise<void> {
    const cache = await caches.open(this.#name)
    await cache.put(file.key, response)
  }

  async missingFrom(release: Release): Promise<ReleaseFile[]> {
    const cache = await caches.open(this.#name)
    const stored = new Set((await cache.keys()).map(request => request.url))
    return [...release.values()].filter(file => !stored.has(file.key))
  }

  /** A ledger that is missing or damaged is an empty one. */
  async readLedger(): Promise<Ledger> {
    const text = await (await this.#match(this.#ledgerKey))?.text()
    try {
      return new Ledger(JSON.parse(text ?? '') as ReturnType<Ledger['toJSON']>)
    } catch {
      return new Ledger()
    }
  }

  /** Changes the ledger, and deletes the files that it then has no use for. The app's workers take turns at this. */
  async changeLedger(change: (ledger: Ledger) => unknown): Promise<void> {
    const run = async () => {
      const ledger = await this.readLedger()
      const before = JSON.stringify(ledger)
      await change(ledger)
      // Files go first. That makes room on a full disk, and a worker that is stopped in between leaves no strays.
      if (ledger.dropUnusedReleases()) await this.#deleteAllBut(ledger.keys())
      const after = JSON.stringify(ledger)
      if (after === before) return
      const cache = await caches.open(this.#name)
      await cache.put(this.#ledgerKey, new Response(after))
    }
    await (navigator.locks ? navigator.locks.request(this.#name, run) : run())
  }

  #match(key: string): Promise<Response | undefined> {
    return caches.match(key, { cacheName: this.#name })
  }

  async #deleteAllBut(keys: ReadonlySet<string>): Promise<void> {
    const cache = await caches.open(this.#name)
    const unused = (await cache.keys()).filter(({ url }) => url !== this.#ledgerKey && !keys.has(url))
    await Promise.all(unused.map(request => cache.delete(request)))
  }
}

/** Deletes what Workbox precached for exactly this scope, under any `cacheId`. */
export async function deleteWorkboxPrecache(scope: string): Promise<void> {
  const names = (await caches.keys()).filter(
    name => name.includes('-precache-') && name.endsWith(`-${scope}`),
  )
  await Promise.all(names.map(name => caches.delete(name)))
}
