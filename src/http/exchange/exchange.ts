import type { CacheError } from '../../index.js'
import type { Policy } from '../options.js'
import type { Demands } from '../policy/demands.js'
import type { Timing } from '../policy/freshness.js'
import type { Lookup, ResponseStore } from '../store/response-store.js'
import type { Wipes } from '../store/wipes.js'
import type { HttpCacheOptions } from '../types.js'

/** What all the requests of one cache share. */
export interface Host {
  store: ResponseStore
  wipes: Wipes
  key: HttpCacheOptions['key']
  now: () => number
  fetch: (request: Request) => Promise<Response>
  report: (error: CacheError) => void
}

/** A request as `fetch`, `handle` or `prefetch` hands it over. */
export interface Call {
  request: Request
  policy: Policy
  /** Whether it comes from a service worker's fetch event. */
  intercepted: boolean
  /** `wipes.count` when the call was made. */
  wipeCount: number
  /** Keeps a service worker alive until `work`, which must not reject, is done. */
  keepAlive?: (work: Promise<unknown>) => void
  /** Gives up the response of navigation preload, the first time it is called. */
  takePreload?: () => Promise<Response | undefined> | undefined
}

/** A request that the cache has a key for. */
export interface Exchange extends Call, Lookup {
  host: Host
  demands: Demands
  startTime: number
  scope: string | undefined
  /** Nobody waits for the response of a refresh or a prefetch. */
  purpose: 'answer' | 'refresh' | 'prefetch'
  /** A response that is here already, so that no request is sent. */
  received?: Reply
}

/** What the network said. */
export interface Reply extends Timing {
  response: Response
  /** Whether this is a 304 that confirms the stored response. */
  confirmed?: boolean
}

/** Whether the network is asked for a range. A refresh or a prefetch asks for the whole. */
export function isRangeRequest({ request, purpose }: Exchange): boolean {
  return purpose === 'answer' && request.method === 'GET' && request.headers.has('range')
}
