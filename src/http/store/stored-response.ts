import type { Entry } from '../../index.js'
import { sizeOfBody, type Body } from '../body/body.js'
import type { Fields } from '../policy/fields.js'
import type { Freshness } from '../policy/freshness.js'

/** Later releases must keep reading every format that was ever written. */
export const FORMAT = 1

/** The value of each entry. */
export interface StoredResponse {
  format: typeof FORMAT
  /** Random; tells this write from any other. */
  id: number
  /** The request's URL in its stored form. */
  url: string
  /** Where redirects led: `''` if that URL must not be stored, `undefined` if there were none. */
  finalUrl: string | undefined
  status: number
  statusText: string
  headers: Fields
  body: Body
  /** The request headers that select it, and the values they had. */
  vary: string[]
  selector: string
  /** The `integrity` that `fetch` checked the body against, or `''`. */
  integrity: string
  freshness: Freshness
  /** Whether this content took the place of other content. */
  replaced: boolean
  /** The mtime of the write that brought this content; `undefined` if that is this write. */
  contentMtime: number | undefined
  /** For an opaque response: its name in Cache Storage. The head and body above then only hold its place. */
  opaqueId?: string
}

/** A stored response that is ready to answer one request. */
export interface Replayable extends StoredResponse {
  /** The response that `opaqueId` names. */
  opaque?: Response
}

/** The `contentMtime` of what is less than a whole response. No write has it, so no `update` event is sent. */
export const NO_CONTENT = -1

export type StoredEntry = Entry<Replayable, string>

/** An opaque body has no size that a script can read, so each counts as this many bytes. */
const OPAQUE_SIZE = 2 ** 20

/** The bytes that an entry counts for in the budgets. */
export function sizeOfStored(stored: StoredResponse, key: string): number {
  const headers = stored.headers.reduce((sum, [name, value]) => sum + name.length + value.length, 0)
  const body = stored.opaqueId ? OPAQUE_SIZE : sizeOfBody(stored.body)
  return body + headers + key.length + stored.url.length + stored.selector.length + 256
}

/** Whether a value from disk is a response that can be replayed. */
export async function isUsable(value: unknown): Promise<boolean> {
  try {
    const {
      format,
      url,
      finalUrl = '',
      status,
      statusText,
      headers,
      body,
      vary,
      selector,
      freshness,
    } = value as StoredResponse
    // This throws for a status or a header that no response can have.
    new Response(null, { status, statusText, headers })
    const shaped =
      format === FORMAT &&
      [url, finalUrl, selector, ...vary].every(text => typeof text === 'string') &&
      Array.isArray(headers) &&
      Array.isArray(vary) &&
      [status, freshness.responseTime, freshness.initialAge].every(Number.isFinite)
    // A Blob's file may be gone, which shows only when it is read: by then the response would be on its way.
    if (body instanceof Blob) await body.slice(-1).arrayBuffer()
    return shaped && typeof sizeOfBody(body) === 'number'
  } catch {
    return false
  }
}
