import { parseDate } from '../headers/date.js'
import { listsEtag, matchesWeakly } from '../headers/etag.js'
import { fieldOf, type Fields } from './fields.js'

/** Whether the caller's own `If-None-Match` or `If-Modified-Since` calls for a 304 (RFC 9111 §4.3.2). */
export function callerHasIt(request: Headers, stored: Fields, now: number): boolean {
  const etags = request.get('if-none-match')
  if (etags !== null) return listsEtag(etags, fieldOf(stored, 'etag'))
  const since = parseDate(request.get('if-modified-since'), now)
  if (since === undefined) return false
  const modified = parseDate(fieldOf(stored, 'last-modified') ?? fieldOf(stored, 'date'), now)
  return modified !== undefined && modified <= since
}

/** Whether `If-Range`, if there is one, lets the range apply. It needs a strong validator (RFC 9110 §13.1.5). */
export function rangeApplies(ifRange: string | null, stored: Fields, now: number): boolean {
  if (ifRange === null) return true
  if (ifRange[0] === '"') return ifRange === fieldOf(stored, 'etag')
  return ifRange === strongDate(stored, now)
}

/** What tells a response's exact bytes from those of any other version, if it has such a thing (RFC 9110 §8.8.1). */
export function strongValidator(fields: Fields, now: number): string | undefined {
  const etag = fieldOf(fields, 'etag')
  if (etag === null) return strongDate(fields, now)
  return etag.startsWith('"') ? etag : undefined
}

/** `Last-Modified`, if the resource cannot have changed again within that second (RFC 9110 §8.8.2.2). */
function strongDate(fields: Fields, now: number): string | undefined {
  const text = fieldOf(fields, 'last-modified') ?? undefined
  const modified = parseDate(text, now)
  const date = parseDate(fieldOf(fields, 'date'), now)
  return modified !== undefined && date !== undefined && date - modified >= 1000 ? text : undefined
}

/** The preconditions that ask the server whether a stored response is current (RFC 9111 §4.3.1). */
export function preconditionsFor(stored: Fields): Fields {
  const etag = fieldOf(stored, 'etag')
  const modified = fieldOf(stored, 'last-modified')
  const preconditions: Fields = []
  if (etag) preconditions.push(['if-none-match', etag])
  if (modified) preconditions.push(['if-modified-since', modified])
  return preconditions
}

/**
 * Whether a 304 is about the stored response (RFC 9111 §4.3.4). Tags are compared weakly, because a server
 * that compresses on the fly may weaken the tag of its 200 and not that of its 304.
 */
export function confirms(update: Headers, stored: Fields, now: number): boolean {
  const etag = update.get('etag')
  const storedEtag = fieldOf(stored, 'etag')
  if (etag && storedEtag) return matchesWeakly(etag, storedEtag)
  const modified = parseDate(update.get('last-modified'), now)
  const storedModified = parseDate(fieldOf(stored, 'last-modified'), now)
  return modified === undefined || storedModified === undefined || modified === storedModified
}

/** Whether a 200 to a HEAD describes the stored response (RFC 9111 §4.3.5). */
export function describes(head: Headers, stored: Fields): boolean {
  // The stored length is that of the decoded body.
  const names = ['etag', 'last-modified', ...(head.has('content-encoding') ? [] : ['content-length'])]
  return names.every(name => !head.has(name) || head.get(name) === fieldOf(stored, name))
}
