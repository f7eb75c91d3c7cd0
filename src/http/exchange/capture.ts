import { sameBody, sizeOfBody, type Body } from '../body/body.js'
import { cleanStatusText } from '../body/responses.js'
import { wasDecoded } from '../headers/content-coding.js'
import { formatContentRange, parseContentRange } from '../headers/range.js'
import { fieldsToStore, updateFields } from '../policy/fields.js'
import { freshnessOf, type Timing } from '../policy/freshness.js'
import { opaqueSelector, varyingNames } from '../policy/vary.js'
import { FORMAT, type StoredEntry, type StoredResponse } from '../store/stored-response.js'
import type { Exchange, Reply } from './exchange.js'

/** A response in its stored form, before a load gives it an id. */
export type Captured = Omit<StoredResponse, 'id'>

type Head = Pick<Response, 'status' | 'statusText' | 'headers'>

export function varyOf(response: Response): string[] {
  return varyingNames(response.headers.get('vary'), response.type === 'cors' || response.type === 'opaque')
}

/** The stored form of a response that takes the place of `old`. */
export async function capture(
  exchange: Exchange,
  reply: Reply,
  body: Body,
  old: StoredEntry | undefined,
  { status, statusText, headers: received }: Head = reply.response,
): Promise<Captured> {
  const headers = new Headers(received)
  if (await wasDecoded(headers.get('content-encoding'), body)) headers.delete('content-encoding')
  const unchanged = old?.value.status === status && (await sameBody(old.value.body, body))
  return assemble(exchange, reply, { status, statusText, headers }, body, old, unchanged)
}

/** The stored form of a 206, of which `body` may be only the start. It is a 200 if it holds the whole resource. */
export function capturePart(
  exchange: Exchange,
  reply: Reply,
  body: Body,
  old: StoredEntry | undefined,
): Promise<Captured> {
  const headers = new Headers(reply.response.headers)
  const { start, size } = parseContentRange(headers.get('content-range'))!
  if (sizeOfBody(body) === size) {
    headers.delete('content-range')
    return capture(exchange, reply, body, old, { status: 200, statusText: 'OK', headers })
  }
  headers.set('content-range', formatContentRange({ start, end: start + sizeOfBody(body) }, size))
  return capture(exchange, reply, body, old, { status: 206, statusText: 'Partial Content', headers })
}

/** The entry for an opaque response. One cannot be compared with another, so a refresh counts as no change. */
export function captureOpaque(
  exchange: Exchange,
  reply: Reply,
  opaqueId: string,
  old: StoredEntry | undefined,
): Captured {
  // Its own headers are hidden, so HTTP's rules never allow it to be reused.
  const head = { status: 200, statusText: '', headers: new Headers({ 'cache-control': 'no-cache' }) }
  const captured = assemble(exchange, reply, head, new ArrayBuffer(0), old, true)
  return { ...captured, opaqueId, selector: opaqueSelector(captured.selector) }
}

function assemble(
  { host, request, address }: Exchange,
  reply: Reply,
  { status, statusText, headers }: Head,
  body: Body,
  old: StoredEntry | undefined,
  unchanged: boolean,
): Captured {
  const { response } = reply
  const vary = varyOf(response)
  let finalUrl = response.redirected ? host.store.keys.storedUrl(response.url) : undefined
  if (finalUrl === address.url) finalUrl = undefined
  // With a digest in it, or a parameter left out, it is no URL to redirect to.
  else if (finalUrl && finalUrl !== response.url) finalUrl = ''

  return {
    format: FORMAT,
    url: address.url,
    finalUrl,
    status,
    statusText: cleanStatusText(statusText),
    ...describe(status, headers, body, reply),
    body,
    vary,
    selector: host.store.selectorOf(vary, request),
    integrity: request.integrity,
    replaced: old && unchanged ? old.value.replaced : !!old,
    contentMtime: old && unchanged ? (old.value.contentMtime ?? old.mtime) : undefined,
  }
}

/** A stored response, brought up to date by the 304 or the HEAD response that confirmed it. */
export function freshen(
  { host, request }: Exchange,
  reply: Reply,
  { value, mtime }: StoredEntry,
): StoredResponse {
  const update = reply.response
  const vary = update.headers.has('vary') ? varyOf(update) : value.vary
  return {
    ...value,
    ...describe(value.status, updateFields(value.headers, update.headers), value.body, reply),
    vary,
    selector: host.store.selectorOf(vary, request),
    contentMtime: value.contentMtime ?? mtime,
  }
}

function describe(
  status: number,
  headers: Headers,
  body: Body,
  timing: Timing,
): Pick<StoredResponse, 'headers' | 'freshness'> {
  // RFC 9110 §6.6.1.
  if (!headers.has('date')) headers.set('date', new Date(timing.responseTime).toUTCString())
  return {
    headers: fieldsToStore(headers, status, sizeOfBody(body)),
    freshness: freshnessOf(status === 206 ? 200 : status, headers, timing),
  }
}
