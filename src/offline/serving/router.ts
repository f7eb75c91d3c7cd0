import { check } from '../../util/check.js'
import { isInline } from '../clients.js'
import { replayable } from '../installing/fetch-file.js'
import { restorer } from '../installing/restore.js'
import { addressesFor, addressOf, extensionOf, matchesAny } from '../release/addresses.js'
import { findFile, type Release, type ReleaseFile } from '../release/manifest.js'
import type { FileStore } from '../storage/file-store.js'
import type { OfflineOptions } from '../types.js'
import { worker, type FetchEvent } from '../worker.js'
import { replay } from './replay.js'
import { readRoutes, type Route } from './routes.js'
import type { Tabs } from './tabs.js'

/** Nothing, for a request that is left to the browser. */
type Answer = Promise<Response> | undefined

/** Decides what answers each request: a release's file, the fallback page, a route, or the browser. */
export class Router {
  readonly #options: OfflineOptions
  readonly #release: Release
  readonly #store: FileStore
  readonly #tabs: Tabs
  readonly #routes: Route[]
  readonly #fallbackPage?: ReleaseFile
  readonly #restore: () => Promise<void>

  constructor(options: OfflineOptions, release: Release, store: FileStore, tabs: Tabs) {
    this.#options = options
    this.#release = release
    this.#store = store
    this.#tabs = tabs
    this.#routes = readRoutes(options.routes).map(route => this.#withFileAsFallback(route))
    this.#restore = restorer(store, release, () => tabs.tidy())
    const { navigateFallback } = options
    if (navigateFallback) {
      this.#fallbackPage = this.#fileAt(navigateFallback)
      check(this.#fallbackPage, 'navigateFallback', navigateFallback, 'a file in the manifest')
    }
  }

  /** It decides at once, since a fetch event cannot be handed back to the browser later. */
  answer(event: FetchEvent): Answer {
    const { request, clientId, resultingClientId } = event
    // A stream that passed through the worker would end when the browser stopped the worker.
    if (request.headers.get('accept') === 'text/event-stream') return undefined
    const url = new URL(request.url)
    const isRead = request.method === 'GET' || request.method === 'HEAD'
    this.#tabs.tidySoon()

    if (request.mode === 'navigate') {
      const answer = (isRead ? this.#answerPage(event, url) : undefined) ?? this.#answerByRoute(event, url)
      if (resultingClientId) event.waitUntil(this.#tabs.pageStarts(resultingClientId, answer))
      return answer
    }
    if (!isRead) return this.#answerByRoute(event, url)
    if (resultingClientId && request.destination.endsWith('worker'))
      event.waitUntil(this.#tabs.workerStarts(resultingClientId, clientId))

    if (this.#tabs.knows(clientId)) return this.#answerResource(event, url)
    // The worker has just started, and the request may come from a tab of an older release.
    const loaded = this.#tabs.load()
    if (!this.#mayBeFile(request, url)) return this.#answerByRoute(event, url)
    return loaded.then(() => this.#answerResource(event, url) ?? fetch(request))
  }

  /** The stored response for a file of this worker's release. */
  async match(url: string | URL): Promise<Response | undefined> {
    const file = this.#fileAt(url)
    return file && this.#store.read(file)
  }

  #answerPage(event: FetchEvent, url: URL): Answer {
    const file = this.#fileAt(url) ?? this.#fallbackPageFor(url)
    return file && this.#answerFromFile(event, file)
  }

  #answerResource(event: FetchEvent, url: URL): Answer {
    const file = this.#fileFor(event.clientId, url)
    if (file) return this.#answerFromFile(event, file)

    const removed = this.#tabs.olderReleases().flatMap(release => this.#fileAt(url, release) ?? [])
    if (!removed.length) return this.#answerByRoute(event, url)
    // A name that is tied to its content is right from any release.
    const immutable = removed.find(each => each.immutable)
    if (immutable) return this.#answerFromFile(event, immutable)
    // Nothing tells which tab made an inline client, but only an old one has a reason to ask for this.
    return isInline(event.clientId).then(inline =>
      inline
        ? this.#answerFromFile(event, removed[0])
        : (this.#answerByRoute(event, url) ?? fetch(event.request)),
    )
  }

  #answerByRoute(event: FetchEvent, url: URL): Answer {
    const context = { url, request: event.request, event, sameOrigin: url.origin === worker.location.origin }
    const route = this.#routes.find(route => route.takes(context))
    return route?.cache.handle(event, route.policy)
  }

  async #answerFromFile(event: FetchEvent, file: ReleaseFile): Promise<Response> {
    const { request } = event
    const stored = await this.#store.read(file)
    if (stored) return replay(request, stored)

    if (this.#fileAt(file.url)?.key === file.key) event.waitUntil(this.#restore())
    if (addressOf(new URL(request.url)) === addressOf(new URL(file.url))) return fetch(request)
    // The server may know nothing of a deep link or a clean URL.
    return replayable(await fetch(file.url, { method: request.method }))
  }

  #fileAt(url: string | URL, release = this.#release): ReleaseFile | undefined {
    const resolved = typeof url === 'string' ? new URL(url, worker.location.href) : url
    return findFile(release, addressesFor(resolved, this.#options))
  }

  /** A client's own release comes first. */
  #fileFor(client: string, url: URL): ReleaseFile | undefined {
    for (const release of [...this.#tabs.releasesOf(client), this.#release]) {
      const file = this.#fileAt(url, release)
      if (file) return file
    }
    return undefined
  }

  #fallbackPageFor({ pathname, search }: URL): ReleaseFile | undefined {
    const { navigateFallbackAllowlist: allowed, navigateFallbackDenylist: denied = [] } = this.#options
    const path = pathname + search
    return (!allowed || matchesAny(allowed, path)) && !matchesAny(denied, path)
      ? this.#fallbackPage
      : undefined
  }

  /** Whether some release could have a file for a request, going by this one. Calls to an API mostly could not. */
  #mayBeFile(request: Request, url: URL): boolean {
    if (this.#fileAt(url)) return true
    if (!request.destination && !extensionOf(url)) return false
    if (url.origin === worker.location.origin) return true
    return [...this.#release.keys()].some(address => address.startsWith(`${url.origin}/`))
  }

  /** An `HttpCache` looks for a fallback URL among its own responses, where the release's files are not. */
  #withFileAsFallback(route: Route): Route {
    const url = route.policy?.fallback
    if (typeof url !== 'string' || !this.#fileAt(url)) return route
    return { ...route, policy: { ...route.policy, fallback: () => this.match(url) } }
  }
}
