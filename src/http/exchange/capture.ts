import { fieldsToStore, updateFields } from '../policy/fields.js'
import { freshnessOf, type Timing } from '../policy/freshness.js'
import { varyingNames } from '../policy/vary.js'
import {
  FORMAT,
  sameBody,
  sizeOfBody,
  type Body,
  type StoredEntry,
  type StoredResponse,
} from '../store/stored-response.js'
import type { Exchange } from './exchange.js'
import type { Reply } from './network.js'

export function varyOf(response: Response): string[] {
  return varyingNames(response.headers.get('vary'), response.type === 'cors')
}

/** The stored form of a response that takes the place of `old`. */
export async function capture(
  { host, request, address }: Exchange,
  reply: Reply,
  body: Body,
  old: StoredEntry | undefined,
): Promise<Omit<StoredResponse, 'id'>> {
  const { response } = reply
  const { status, statusText } = response
  const vary = varyOf(response)
  const unchanged = old?.value.status === status && (await sameBody(old.value.body, body))

  let finalUrl = response.redirected ? host.store.keys.storedUrl(response.url) : undefined
  if (finalUrl === address.url) finalUrl = undefined
  // With a digest in it, or a parameter left out, it is no URL to redirect to.
  else if (finalUrl && finalUrl !== response.url) finalUrl = ''

  return {
    format: FORMAT,
    url: address.url,
    finalUrl,
    status,
    statusText,
    ...describe(status, new Headers(response.headers), body, reply),
    body,
    vary,
    selector: host.store.selectorOf(vary, request),
    integrity: request.integrity,
    replaced: unchanged ? old.value.replaced : !!old,
    contentMtime: unchanged ? (old.value.contentMtime ?? old.mtime) : undefined,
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
    freshness: freshnessOf(status, headers, timing),
  }
}
