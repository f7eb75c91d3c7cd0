import { sizeOfBody, type Body } from '../body/body.js'
import { asFetched, hasNullBody } from '../body/responses.js'
import { formatContentRange, parseRange, type ByteRange } from '../headers/range.js'
import { callerHasIt, rangeApplies } from '../policy/conditions.js'
import { fieldOf } from '../policy/fields.js'
import { currentAge } from '../policy/freshness.js'
import { rangeOfPart } from '../store/parts.js'
import type { Replayable, StoredResponse } from '../store/stored-response.js'
import { CACHE_STATUS } from '../tier.js'
import type { ResponseTier } from '../types.js'
import type { Exchange } from './exchange.js'
import { isCrossOrigin } from './network.js'

/** What resolves relative URLs against the URL it was finally loaded from. */
const HAS_BASE_URL = /^(document|i?frame|script|style|manifest|.*work(er|let))$/

/** Answers a request from a stored response, minding its method, preconditions and range. */
export function replay(exchange: Exchange, stored: Replayable, tier: ResponseTier): Response {
  if (stored.opaque) return stored.opaque
  const { request, host, intercepted } = exchange
  const { finalUrl } = stored
  if (finalUrl && intercepted && (request.mode === 'navigate' || HAS_BASE_URL.test(request.destination))) {
    return Response.redirect(finalUrl)
  }

  const now = host.now()
  const response = build(request, stored, now)
  const age = Math.min(Math.floor(currentAge(stored.freshness, now) / 1000), 2 ** 31)
  // An `Age` says that the origin was not asked for this request (RFC 9111 §5.1).
  if (age || tier !== 'revalidated') response.headers.set('age', String(age))
  response.headers.append('cache-status', CACHE_STATUS[tier])
  if (intercepted) return response
  const url = finalUrl || request.url.split('#', 1)[0]
  return asFetched(response, {
    url,
    redirected: finalUrl !== undefined,
    type: isCrossOrigin(url) ? 'cors' : 'basic',
  })
}

function build({ method, headers: asked }: Request, stored: StoredResponse, now: number): Response {
  const { status, statusText, headers, body } = stored
  if (status === 206) {
    const { start, size } = rangeOfPart(stored)
    return buildPartial(stored, parseRange(asked.get('range')!, size)!, size, start)
  }
  if (status === 200 && (method === 'GET' || method === 'HEAD')) {
    if (callerHasIt(asked, headers, now))
      return new Response(null, { status: 304, statusText: 'Not Modified', headers })
    const range = method === 'GET' && asked.get('range')
    const ranges =
      range && rangeApplies(asked.get('if-range'), headers, now) && parseRange(range, sizeOfBody(body))
    if (ranges) return buildPartial(stored, ranges, sizeOfBody(body), 0)
  }
  return new Response(method === 'HEAD' || hasNullBody(status) ? null : body, { status, statusText, headers })
}

/** RFC 9110 §15.3.7 and §15.5.17. The stored body begins at `offset` in a resource of `size` bytes. */
function buildPartial(stored: StoredResponse, ranges: ByteRange[], size: number, offset: number): Response {
  if (!ranges.length) {
    const headers = { 'content-range': `bytes */${size}` }
    return new Response(null, { status: 416, statusText: 'Range Not Satisfiable', headers })
  }

  const headers = new Headers(stored.headers)
  const rangeOf = (range: ByteRange) => formatContentRange(range, size)
  const slice = ({ start, end }: ByteRange) => stored.body.slice(start - offset, end - offset)
  let body: Body
  if (ranges.length === 1) {
    body = slice(ranges[0])
    headers.set('content-range', rangeOf(ranges[0]))
  } else {
    const boundary = crypto.getRandomValues(new Uint32Array(4)).join('-')
    const type = fieldOf(stored.headers, 'content-type')
    const head = `--${boundary}\r\n${type ? `Content-Type: ${type}\r\n` : ''}Content-Range: `
    const parts = ranges.flatMap(range => [`${head}${rangeOf(range)}\r\n\r\n`, slice(range), '\r\n'])
    body = new Blob([...parts, `--${boundary}--\r\n`])
    headers.delete('content-range')
    headers.set('content-type', `multipart/byteranges; boundary=${boundary}`)
  }
  headers.set('content-length', String(sizeOfBody(body)))
  return new Response(body, { status: 206, statusText: 'Partial Content', headers })
}
