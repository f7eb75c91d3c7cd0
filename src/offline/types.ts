import type { CacheErrorCode } from '../errors.js'
import type { HttpCache, HttpPolicy, RequestEvent } from '../http/index.js'

/** One file of a release, as Workbox's build tools write it. */
export interface ManifestEntry {
  /** Absolute, or relative to the worker's script. */
  url: string
  /** Changes whenever the content does. `null` or absent only if the URL itself does, as with a hashed name. */
  revision?: string | null
  /** A Subresource Integrity value, such as `'sha384-…'`. A file that does not match it fails the install. */
  integrity?: string
}

/** What a route's `match` function is given. */
export interface RouteContext {
  /** The request's URL. */
  url: URL
  /** The request. */
  request: Request
  /** Whether it goes to the worker's own origin. */
  sameOrigin: boolean
  /** The fetch event. */
  event: RequestEvent
}

/** Sends some requests to an `HttpCache`. */
export interface OfflineRoute {
  /**
   * A regular expression is tried on the whole URL, and for another origin must match from its start. A string is
   * one exact URL. A `URLPattern` works too. A function must answer at once, not with a promise.
   */
  match: RegExp | string | { test(url: string): boolean } | ((context: RouteContext) => unknown)
  /** The cache that answers. */
  cache: HttpCache
  /** Is laid over the cache's own policy. Its `fallback` may be the URL of a file in the manifest. */
  policy?: HttpPolicy
  /** The methods that the route takes. Default: GET and HEAD. */
  method?: string | readonly string[]
}

/** Options of `serveOffline`. */
export interface OfflineOptions {
  /** The files of this release: `self.__WB_MANIFEST`. A string is a URL with no revision. */
  manifest: readonly (string | ManifestEntry)[]
  /** The file in the manifest that answers a navigation when no other does. Default: none. */
  navigateFallback?: string | null
  /** Only navigations whose path and query match one of these get `navigateFallback`. Default: all do. */
  navigateFallbackAllowlist?: readonly RegExp[]
  /** Navigations whose path and query match one of these never get `navigateFallback`. Default: none. */
  navigateFallbackDenylist?: readonly RegExp[]
  /** The file that answers for a URL that ends in `/`, or `null` for none. Default `'index.html'`. */
  directoryIndex?: string | null
  /** Whether `about.html` answers for `/about`. Default `true`. */
  cleanURLs?: boolean
  /** Query parameters that do not count in finding a file. Default `[/^utm_/, /^fbclid$/]`. */
  ignoreURLParametersMatching?: readonly RegExp[]
  /** Gives more URLs to look for in the manifest, when none of the above is there. */
  urlManipulation?: (context: { url: URL }) => readonly (URL | string)[]
  /** For requests that the release does not answer. The first that matches is taken. Default: none. */
  routes?: readonly OfflineRoute[]
  /** Whether a release takes over as soon as it is installed, with tabs of the last still open. Default `false`. */
  skipWaiting?: boolean
  /** Whether the worker takes control of pages that were loaded without it. Default `false`. */
  clientsClaim?: boolean
  /** Whether to delete what Workbox precached for this scope, on taking over from it. Default `false`. */
  cleanupOutdatedCaches?: boolean
}

/** What `serveOffline` returns. */
export interface OfflineApp {
  /** The stored response for a file of this worker's release, or `undefined`. Does not rely on `this`. */
  matchPrecache(this: void, url: string | URL | Request): Promise<Response | undefined>
}

/** How far an install has come. */
export interface InstallProgress {
  /** The last report of an install is `'installed'` or `'failed'`, unless the browser ends it first. */
  state: 'installing' | 'installed' | 'failed'
  /** How many files it has fetched and stored. */
  done: number
  /** How many it has to fetch: those of the release that were not stored already. */
  total: number
  /** Why it failed, with the URL of the file at fault if there is one. */
  error?: { code: CacheErrorCode; message: string; url?: string }
}
