import { parseCacheControl } from '../headers/cache-control.js'
import { splitNames } from '../headers/list.js'
import { HEURISTIC_STATUSES } from './freshness.js'

/** The final statuses of RFC 9110 whose caching rules this cache implements. */
const isUnderstood = (status: number): boolean =>
  [
    [200, 205],
    [300, 303],
    [307, 308],
    [400, 417],
    [421, 422],
    [426, 426],
    [500, 505],
  ].some(([first, last]) => status >= first && status <= last)

type Head = Pick<Response, 'type' | 'status' | 'headers'>

/** Whether `fetch` would have followed it. */
export function isRedirect({ type, status, headers }: Head): boolean {
  return type === 'opaqueredirect' || ([301, 302, 303, 307, 308].includes(status) && headers.has('location'))
}

/**
 * Whether a response is a whole answer about its resource. These are not: an opaque one (status 0), one that
 * answers the request's range or precondition, and a redirect, which browsers hide from scripts.
 */
export function isWholeAnswer(response: Head): boolean {
  const { status } = response
  return status >= 200 && status <= 599 && ![206, 304, 412, 416].includes(status) && !isRedirect(response)
}

/** Whether a response's type says that it goes on for as long as it is read. */
export function isLiveStream(headers: Headers): boolean {
  return /^(text\/event-stream|multipart\/x-mixed-replace)/i.test(headers.get('content-type') ?? '')
}

/** Whether a response could never answer a second request: a live stream, or one with `Vary: *`. */
export function isOneOff(headers: Headers): boolean {
  return isLiveStream(headers) || splitNames(headers.get('vary')).includes('*')
}

/** `no-store`, and `must-understand`, which overrides it (RFC 9111 §5.2.2.3). */
export function forbidsStoring(status: number, headers: Headers): boolean {
  const directives = parseCacheControl(headers.get('cache-control'))
  return directives.has('must-understand') ? !isUnderstood(status) : directives.has('no-store')
}

/** Whether its status or headers give a private cache leave to store it (RFC 9111 §3). */
export function permitsStoring(status: number, headers: Headers): boolean {
  const directives = parseCacheControl(headers.get('cache-control'))
  return (
    HEURISTIC_STATUSES.includes(status) ||
    headers.has('expires') ||
    ['public', 'private', 'max-age'].some(name => directives.has(name))
  )
}

/** Whether its headers give any way to reuse it: a validator, a lifetime, or leave to serve it stale. */
export function invitesReuse(headers: Headers): boolean {
  const directives = parseCacheControl(headers.get('cache-control'))
  return (
    ['etag', 'last-modified', 'expires'].some(name => headers.has(name)) ||
    ['max-age', 'stale-while-revalidate', 'stale-if-error'].some(name => directives.has(name))
  )
}
