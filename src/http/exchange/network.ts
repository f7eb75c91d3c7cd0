import { parseDate } from '../headers/date.js'
import { confirms, preconditionsFor } from '../policy/conditions.js'
import { fieldOf, type Fields } from '../policy/fields.js'
import type { Timing } from '../policy/freshness.js'
import { isRedirect } from '../policy/storable.js'
import { isRead } from '../store/keys.js'
import type { StoredResponse } from '../store/stored-response.js'
import type { Exchange, Host } from './exchange.js'

/** What the network said. */
export interface Reply extends Timing {
  response: Response
  /** The stored response, if this is a 304 that confirms it. */
  confirmed?: StoredResponse
}

/** Node follows a signal only while its request is reachable, so a body holds on to those behind it. */
const requestsBehind = new WeakMap<ReadableStream, Request[]>()

export function isCrossOrigin(url: string): boolean {
  const { origin } = globalThis as { origin?: string }
  return origin !== undefined && !url.startsWith(`${origin}/`)
}

/** Sends `outgoing`, which is `request` or made from it, so that an abort reaches its body for as long as that flows. */
export async function transmit(host: Host, request: Request, outgoing = request): Promise<Response> {
  const response = await host.fetch(outgoing)
  if (response.body) requestsBehind.set(response.body, [request, outgoing])
  return response
}

/** Lets go of a response that nobody will read. */
export function discard(response: Response | undefined): void {
  response?.body?.cancel().catch(() => {})
}

/** Sends the request, as a revalidation of `stored` where that is possible, past the browser's own cache. */
export async function ask(
  exchange: Exchange,
  stored: StoredResponse | undefined,
  signal: AbortSignal,
): Promise<Reply> {
  const { host, request } = exchange
  const timed = async (send: () => Promise<Response>): Promise<Reply> => {
    const requestTime = host.now()
    const response = await send()
    return { response, requestTime, responseTime: host.now() }
  }
  const send = (preconditions: Fields) =>
    timed(() => transmit(host, request, rewrite(exchange, preconditions, signal)))

  if (request.mode === 'navigate') {
    // A changed navigation counts as the worker's own request, and would carry SameSite cookies that the real one must not.
    const reply = await timed(async () => (await exchange.takePreload?.()) ?? host.fetch(request.clone()))
    if (!stored || request.cache !== 'default' || !mayBeBrowsersCopy(reply, stored)) return reply
    discard(reply.response)
  }

  // Across origins, a precondition would need a preflight that the server may refuse.
  const mayValidate =
    request.method === 'GET' &&
    request.cache !== 'reload' &&
    !request.integrity &&
    !isCrossOrigin(request.url)
  const preconditions =
    mayValidate && stored && stored.finalUrl === undefined ? preconditionsFor(stored.headers) : []
  if (stored && preconditions.length) {
    const reply = await send(preconditions)
    const { response } = reply
    if (response.status === 304) {
      if (confirms(response.headers, stored.headers, reply.responseTime))
        return { ...reply, confirmed: stored }
    } else if (request.redirect === 'manual' || !isRedirect(response)) {
      return reply
    }
    discard(response)
  }
  return send([])
}

function rewrite({ request, purpose }: Exchange, preconditions: Fields, signal: AbortSignal): Request {
  const { referrer, referrerPolicy } = request
  const headers = new Headers(request.headers)
  const init: RequestInit = { headers, signal, referrer, referrerPolicy, cache: 'no-store' }
  const dropped = purpose === 'answer' ? [] : ['range', 'if-range']
  if (purpose !== 'answer' || preconditions.length) dropped.push('if-none-match', 'if-modified-since')
  for (const name of dropped) headers.delete(name)
  for (const [name, value] of preconditions) headers.set(name, value)
  // A redirect would take the preconditions to another resource, and perhaps another origin.
  if (preconditions.length) init.redirect = 'manual'

  if (isCrossOrigin(request.url)) {
    // The browser revalidates for us, with the validators that CORS hides. Behind a service worker, only
    // `no-store` keeps a cache there from waiting for the very lock that this request holds.
    if (request.cache !== 'reload' && !mayPassServiceWorker()) init.cache = 'no-cache'
  } else if (preconditions.length || (request.mode === 'no-cors' && headers.has('range'))) {
    // A `no-cors` request would lose these headers.
    if (request.mode === 'no-cors') init.mode = 'same-origin'
    // Else the browser adds `no-cache`, to which some servers never answer 304.
    if (!headers.has('cache-control')) headers.set('cache-control', 'max-age=0')
  }
  return new Request(isRead(request.method) ? request : request.clone(), init)
}

function mayPassServiceWorker(): boolean {
  if ('ServiceWorkerGlobalScope' in globalThis || !globalThis.isSecureContext) return false
  try {
    return navigator.serviceWorker.controller !== null
  } catch {
    // Not every browser tells a worker whether it is controlled.
    return true
  }
}

/** Whether the browser's cache may have answered a navigation with nothing newer than what we set out to check. */
function mayBeBrowsersCopy(
  { response, responseTime }: Reply,
  { headers, freshness }: StoredResponse,
): boolean {
  const reusable = (freshness.lifetime ?? freshness.heuristic) + freshness.staleWhileRevalidate > 0
  const date = parseDate(response.headers.get('date'), responseTime) ?? Infinity
  return (
    response.ok &&
    reusable &&
    !freshness.noCache &&
    date <= parseDate(fieldOf(headers, 'date'), responseTime)!
  )
}
