// The record of which releases an app still needs, and why. A stored file stays while a release here lists it.
import type { Release, ReleaseFile } from '../release/manifest.js'

interface Contents {
  /** The release that new tabs get. */
  active?: string
  /** Installs since it took over, oldest first. Any that is complete may be the one that the browser has waiting. */
  incoming: { id: string; complete: boolean }[]
  /** The releases that a client may be running, likeliest first. One that is not listed runs the active release. */
  clients: [client: string, releases: string[]][]
  releases: [id: string, files: [address: string, file: ReleaseFile][]][]
}

/** An open page or worker of the app, and whether its requests come through the service worker. */
export interface AppClient {
  id: string
  controlled: boolean
}

export class Ledger {
  #active: Contents['active']
  #incoming: Contents['incoming']
  readonly #clients: Map<string, string[]>
  readonly #releases: Map<string, Release>

  /** Takes what `toJSON` gave. Throws for anything else. */
  constructor(contents: Contents = { incoming: [], clients: [], releases: [] }) {
    this.#active = contents.active
    this.#incoming = [...contents.incoming]
    this.#clients = new Map(contents.clients)
    this.#releases = new Map(contents.releases.map(([id, files]) => [id, new Map(files)]))
  }

  toJSON(): Contents {
    return {
      active: this.#active,
      incoming: this.#incoming,
      clients: [...this.#clients],
      releases: [...this.#releases].map(([id, release]) => [id, [...release]]),
    }
  }

  /** What a failed install stored is kept for the next, which takes what it can use and frees the rest. */
  beginInstall(id: string, release: Release): void {
    this.dropFailedInstalls()
    this.#incoming.push({ id, complete: false })
    this.#releases.set(id, release)
  }

  completeInstall(id: string, release: Release): void {
    this.#incoming = this.#incoming.filter(install => install.id !== id)
    this.#incoming.push({ id, complete: true })
    this.#releases.set(id, release)
  }

  dropFailedInstalls(): void {
    this.#incoming = this.#incoming.filter(install => install.complete)
  }

  /** Whether a worker that is serving this release has yet to be recorded as active: the record failed, or is lost. */
  awaitsActivation(id: string): boolean {
    return this.#active !== id && (!this.#active || this.#installOf(id) >= 0)
  }

  /** Makes a release the active one. The clients that are open stay with the release that they were loaded from. */
  activate(id: string, release: Release, open: readonly AppClient[]): void {
    const previous = this.#active ?? id
    for (const client of open) {
      if (this.#clients.has(client.id)) continue
      // A page that came straight from the server is as new as the server was then, which nobody knows.
      this.#clients.set(client.id, client.controlled ? [previous] : [...new Set([id, previous])])
    }
    this.#active = id
    this.#incoming = this.#incoming.slice(this.#installOf(id) + 1)
    this.#releases.set(id, release)
  }

  /** The releases that a client may be running, if it is on record. */
  releasesOf(client: string): string[] | undefined {
    return this.#clients.get(client)
  }

  /** With no releases, the client runs the active one. */
  assign(client: string, releases: string[]): void {
    if (releases.length) this.#clients.set(client, releases)
    else this.#clients.delete(client)
  }

  /** Forgets the clients that are not open, and returns them. */
  keepClients(open: ReadonlySet<string>): string[] {
    const gone = [...this.#clients.keys()].filter(client => !open.has(client))
    for (const client of gone) this.#clients.delete(client)
    return gone
  }

  /** The releases other than the active one that clients are running. */
  olderReleases(): string[] {
    return [...new Set([...this.#clients.values()].flat())].filter(id => id !== this.#active)
  }

  release(id: string): Release | undefined {
    return this.#releases.get(id)
  }

  /** Forgets the releases that nothing needs. Returns whether there were any. */
  dropUnusedReleases(): boolean {
    const used = new Set([this.#active, ...this.#incoming.map(({ id }) => id), ...this.olderReleases()])
    const unused = [...this.#releases.keys()].filter(id => !used.has(id))
    for (const id of unused) this.#releases.delete(id)
    return unused.length > 0
  }

  /** The keys of every release's files. */
  keys(): Set<string> {
    const files = [...this.#releases.values()].flatMap(release => [...release.values()])
    return new Set(files.map(file => file.key))
  }

  #installOf(id: string): number {
    return this.#incoming.findIndex(install => install.id === id && install.complete)
  }
}
