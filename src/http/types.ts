import type { CacheError, CacheOptions, TabCache } from '../index.js'

/**
 * How a request chooses between the cache and the network. `'http'` follows the response's headers. The others are the
 * offline strategies, which go by `ttl` and `maxStale`: `'cache-first'` asks the network once a response is stale,
 * `'network-first'` always does, and `'stale-while-revalidate'` serves a stale response and refreshes it behind.
 */
export type HttpStrategy = 'http' | 'cache-first' | 'network-first' | 'stale-while-revalidate'

/** What answered a request. `'revalidated'` is a stored body that the server has just confirmed with a 304. */
export type ResponseTier = 'memory' | 'disk' | 'revalidated' | 'network' | 'fallback'

type Awaitable<T> = T | PromiseLike<T>

/** How requests are cached. Set on the cache or on one call. Every duration is in ms. */
export interface HttpPolicy {
  /** Default `'http'`, which follows the response's own caching headers. */
  strategy?: HttpStrategy
  /**
   * How long a stored response is fresh. Default: for ever, but 0 under `'stale-while-revalidate'`.
   * Under `'http'` it only replaces the heuristic, for successful responses that state no lifetime.
   */
  ttl?: number
  /**
   * How long after turning stale a response may stand in for the network. Default: for ever, but 0 under
   * `'network-first'`, and under `'http'` unless the response was prefetched.
   */
  maxStale?: number
  /**
   * After waiting this long for the network, answer with a stored response that may stand in. The late one is still
   * stored. Default: never.
   */
  networkTimeout?: number
  /**
   * The longest that a whole response may take, body included. The request is then aborted with a `TimeoutError`, which
   * counts as a network failure. If a stored response or `fallback` could answer, the caller gets the network's
   * response only once it is whole, or over `maxBodyBytes`. For event streams, `<audio>`, `<video>` and opaque responses
   * that are not stored, it covers only the head. Default: none, but 30,000 for a download that nobody waits for.
   */
  hardTimeout?: number
  /**
   * Whether to store a response. The caller waits for it, and it may read only a clone's body. Default under
   * the offline strategies: `response.ok`; whatever it says, an error never replaces a successful response. Under
   * `'http'` it can only refuse what HTTP would store.
   */
  shouldStore?: (response: Response, request: Request) => Awaitable<boolean>
  /**
   * Lets the offline strategies store responses marked `Cache-Control: no-store`. Otherwise such a response also removes
   * the older one. Default `false`.
   */
  ignoreNoStore?: boolean
  /**
   * Lets the offline strategies store opaque responses, such as a plain `<img>` from another origin gets. Their status,
   * headers and size are hidden, so an error is stored like any other, and each counts as 1 MiB. It needs Cache Storage
   * and a disk. Default `false`.
   */
  storeOpaque?: boolean
  /**
   * Answers when the network fails and nothing stored may stand in: a response, the URL of a stored one, or a
   * function that picks either. Default: reject as `fetch` does.
   */
  fallback?:
    string | Response | ((request: Request, error: unknown) => Awaitable<string | Response | undefined>)
  /** Whose responses these are, such as a user's id. Scopes share nothing. Default: none. */
  scope?: string | ((request: Request) => Awaitable<string | undefined>)
  /**
   * Names for `deleteByTag`: up to 250, of up to 1,024 characters. `url:` and `scope:` are reserved prefixes.
   * Default: those it had before.
   */
  tags?: readonly string[] | ((response: Response, request: Request) => readonly string[])
  /**
   * A body of more bytes than this once decoded, or than the disk budget, passes through and is not stored. If its head
   * gives its size, `Cache-Status` says `detail=too-large`. Default 32 MiB.
   */
  maxBodyBytes?: number
}

/** Options of `createHttpCache`. */
export interface HttpCacheOptions
  extends
    HttpPolicy,
    Pick<
      CacheOptions<unknown, string>,
      'name' | 'version' | 'memory' | 'disk' | 'lockTimeout' | 'storageTimeout' | 'now'
    > {
  /**
   * A request's own key, or `undefined` for the default. For a GET or HEAD it replaces the URL; if it is a URL or starts
   * with `/`, it finds what is stored for that URL. For any other method it opts the request in to caching, and is added
   * to its URL; but a PUT, PATCH or DELETE whose key is that of a GET stays a write. It may read the request's body.
   * `delete` and writes ask it for the key of a GET of their URL. Give a page and its service worker the same `key`.
   */
  key?: (request: Request) => Awaitable<string | undefined>
  /** Query parameters that are left out of keys, by name or pattern, or `true` for all. Default: none. */
  ignoreParams?: true | readonly (string | RegExp)[]
  /** Request headers that never select a variant, whatever `Vary` says. `Cookie` cannot be one. Default: none. */
  ignoreVary?: readonly string[]
  /**
   * Reaches the network, and must not call this cache's `fetch`. If it adds a header that identifies the user, set a
   * `scope`. Default: the global `fetch`, as it is when the cache is created.
   */
  fetch?: (request: Request) => Promise<Response>
}

/** What `handle` takes: a service worker's `FetchEvent`, or the argument of a Workbox route handler. */
export interface RequestEvent {
  /** The request to answer. */
  readonly request: Request
  /** Is handed, before `handle` returns, a promise that covers any refresh and its commit. */
  waitUntil?(work: Promise<unknown>): void
  /** The response of navigation preload, if that is on. */
  readonly preloadResponse?: Promise<unknown>
  /** From Workbox: the event itself. */
  readonly event?: Partial<Omit<RequestEvent, 'event'>>
}

/** How far a `prefetch` has come. */
export interface PrefetchProgress {
  /** The URL that has just been stored, or has failed. */
  url: string
  /** Why it failed, if it did. */
  error?: CacheError
  /** How many URLs are finished, the failed ones included. */
  done: number
  /** How many of them failed. */
  failed: number
  /** How many there are in all. */
  total: number
}

/** Options of one `prefetch`. */
export interface PrefetchOptions extends HttpPolicy {
  /** The most requests under way at once. Default 6. */
  concurrency?: number
  /** Is called as each URL finishes. */
  onProgress?: (progress: PrefetchProgress) => void
  /** Stops the prefetch, which rejects with the signal's reason. What is stored by then stays. */
  signal?: AbortSignal
}

/** Options of `on`. */
export interface HttpListenOptions {
  /**
   * For `'update'`: also tell the listener of each stored response's last update, if that came at or after this time, in
   * epoch ms or as a date. With `performance.timeOrigin`, a page hears what it missed while it loaded. Default: now.
   */
  since?: number | Date
}

/** What each event's listeners are given. */
export interface HttpCacheEvents {
  /**
   * Some context stored new content for `url`; `replaced` if other content was there before. A refresh that
   * brings the same status and body is no update.
   */
  update: { url: string; replaced: boolean; source: 'local' | 'remote' }
  /** Storage, a listener, or a callback that decides on storing failed. The request itself was answered. */
  error: CacheError
}

/** `fetch` behind a cache that all of an origin's tabs and workers share. Its methods do not rely on `this`. */
export interface HttpCache {
  /**
   * The tiered cache underneath, for `stats`, `resize`, `status` and the inspector. Its `expireByTag` makes responses
   * revalidate. Do not write values to it.
   */
  readonly cache: TabCache<unknown, string>
  /**
   * Like the global `fetch`. `policy` is laid over the cache's own. The body of a miss that is being stored takes no BYOB
   * reader.
   */
  fetch(this: void, input: RequestInfo | URL, init?: RequestInit, policy?: HttpPolicy): Promise<Response>
  /**
   * Answers a service worker's fetch event, or a Workbox route, and uses navigation preload if that is on. `policy` is
   * laid over the cache's own.
   */
  handle(this: void, event: RequestEvent, policy?: HttpPolicy): Promise<Response>
  /**
   * Fetches or revalidates each URL and stores it pinned, safe from eviction. It tries them all, and then
   * rejects with a `CacheLoadError` if any is not stored; `cause.errors` has each reason. A URL that fails keeps its
   * older response. It stops storing at a `clear` or `deleteByScope` from any context, and refuses each URL whose `scope`
   * has changed since the call. Where there is no `BroadcastChannel`, abort it yourself when another tab logs out.
   */
  prefetch(this: void, urls: Iterable<RequestInfo | URL>, options?: PrefetchOptions): Promise<void>
  /** Removes a URL's responses, of every variant, scope and method, and those under its `key`. Resolves to their number. */
  delete(this: void, url: RequestInfo | URL): Promise<number>
  /** Removes the responses with a tag. Resolves to their number. */
  deleteByTag(this: void, tag: string): Promise<number>
  /** Removes the responses of a scope. Resolves to their number. */
  deleteByScope(this: void, scope: string): Promise<number>
  /** Removes every response, pinned or not. Requests under way are answered, and not stored. */
  clear(this: void): Promise<void>
  /** Listens for an event. Returns a function that unsubscribes. */
  on<Name extends keyof HttpCacheEvents>(
    this: void,
    name: Name,
    listener: (event: HttpCacheEvents[Name]) => unknown,
    options?: HttpListenOptions,
  ): () => void
  /** Closes the cache underneath. Later requests go straight to the network. */
  close(this: void): Promise<void>
}
