import { discard } from '../body/responses.js'
import { parseDate } from '../headers/date.js'
import { confirms, preconditionsFor } from '../policy/conditions.js'
import { fieldOf, type Fields } from '../policy/fields.js'
import { isRedirect } from '../policy/storable.js'
import { follow, untilAborted } from '../signals.js'
import { isRead } from '../store/keys.js'
import type { StoredResponse } from '../store/stored-response.js'
import { isRangeRequest, type Call, type Exchange, type Host, type Reply } from './exchange.js'

/** Node follows a signal only while its request is reachable, so a body holds on to those behind it. */
const requestsBehind = new WeakMap<ReadableStream, Request[]>()

export function isCrossOrigin(url: string): boolean {
  const { origin } = globalThis as { origin?: string }
  return origin !== undefined && !url.startsWith(`${origin}/`)
}

/** Whether the network's answer to a request will be opaque. */
export function wantsOpaque({ mode, url }: Request): boolean {
  return mode === 'no-cors' && isCrossOrigin(url)
}

/** Sends `outgoing`, which is `request` or made from it, so that an abort reaches its body for as long as that flows. */
async function transmit(host: Host, request: Request, outgoing = request): Promise<Response> {
  const response = await host.fetch(outgoing)
  if (response.body) requestsBehind.set(response.body, [request, outgoing])
  return response
}

/** Waits for a response until `signal` aborts. Navigations, preloads and an app's own `fetch` may not heed a signal. */
export function awaitHead(pending: Promise<Response>, signal: AbortSignal): Promise<Response> {
  return untilAborted(pending, signal).catch((error: unknown) => {
    pending.then(discard, () => {})
    throw error
  })
}

/** A signal that aborts when the request's own does, or at the deadline. */
export function callerOrDeadline(request: Request, deadline: AbortSignal): AbortSignal {
  const either = new AbortController()
  follow(either, request.signal)
  follow(either, deadline)
  return either.signal
}

/** Sends a request as the caller made it, so that the browser's own cache may answer. */
export function sendUnchanged(
  host: Host,
  { request, policy }: Call,
  deadline: AbortSignal,
): Promise<Response> {
  const { mode, headers, referrer, referrerPolicy } = request
  // To take another signal, a navigation would have to change its mode, and a player's request to lose its range.
  const asItIs =
    policy.hardTimeout === undefined || mode === 'navigate' || (mode === 'no-cors' && headers.has('range'))
  const outgoing = asItIs
    ? request
    : new Request(request, { signal: callerOrDeadline(request, deadline), referrer, referrerPolicy })
  return awaitHead(transmit(host, request, outgoing), deadline)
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
    const response = await awaitHead(send(), signal)
    return { response, requestTime, responseTime: host.now() }
  }
  const send = (preconditions: Fields, redirect?: 'manual') =>
    timed(() => transmit(host, request, rewrite(exchange, preconditions, redirect, signal)))

  // A player's request keeps its range through a redirect to another origin only if it is the browser's own.
  if (!stored && isRangeRequest(exchange)) return timed(() => sendUnchanged(host, exchange, signal))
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
    // A redirect would take the preconditions to another resource.
    const reply = await send(preconditions, 'manual')
    const { response } = reply
    if (response.status === 304) {
      if (confirms(response.headers, stored.headers, reply.responseTime)) return { ...reply, confirmed: true }
    } else if (request.redirect === 'manual' || exchange.purpose === 'refresh' || !isRedirect(response)) {
      return reply
    }
    discard(response)
  }
  if (exchange.purpose !== 'refresh' || stored?.opaqueId) return send([])

  // A refresh has to learn of a redirect to a login page on another origin, which looks like any network failure.
  if (stored?.finalUrl === undefined) return send([], 'manual')
  // The usual redirect must be followed, though. If the server answers where that fails, the fault lies beyond it.
  return send([]).catch(() => {
    signal.throwIfAborted()
    return send([], 'manual')
  })
}

function rewrite(
  { request, purpose }: Exchange,
  preconditions: Fields,
  redirect: 'manual' | undefined,
  signal: AbortSignal,
): Request {
  const { referrer, referrerPolicy } = request
  const headers = new Headers(request.headers)
  const init: RequestInit = { headers, signal, referrer, referrerPolicy, cache: 'no-store' }
  const dropped = purpose === 'answer' ? [] : ['range', 'if-range']
  if (purpose !== 'answer' || preconditions.length) dropped.push('if-none-match', 'if-modified-since')
  for (const name of dropped) headers.delete(name)
  for (const [name, value] of preconditions) headers.set(name, value)
  if (redirect) init.redirect = redirect
  // A `no-cors` request must follow redirects.
  if (redirect && request.mode === 'no-cors') init.mode = 'same-origin'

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
