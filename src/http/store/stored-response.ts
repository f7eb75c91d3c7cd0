import type { Entry } from '../../index.js'
import type { Fields } from '../policy/fields.js'
import type { Freshness } from '../policy/freshness.js'

/** Later releases must keep reading every format that was ever written. */
export const FORMAT = 1

export type Body = ArrayBuffer | Blob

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
  /** Decoded. */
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
}

export type StoredEntry = Entry<StoredResponse, string>

/** Up to here, bytes are quicker to read from IndexedDB and to make a response of than a Blob is. */
const MAX_BYTES_BODY = 128 * 1024

export function sizeOfBody(body: Body): number {
  return body instanceof Blob ? body.size : body.byteLength
}

export function joinChunks(chunks: Uint8Array<ArrayBuffer>[]): Body {
  const size = chunks.reduce((sum, chunk) => sum + chunk.length, 0)
  if (size > MAX_BYTES_BODY) return new Blob(chunks)
  const bytes = new Uint8Array(size)
  let offset = 0
  for (const chunk of chunks) {
    bytes.set(chunk, offset)
    offset += chunk.length
  }
  return bytes.buffer
}

/** Compares two bodies a slice at a time. One that cannot be read differs. */
export async function sameBody(a: Body, b: Body): Promise<boolean> {
  const step = 2 ** 20
  const read = async (body: Body, start: number) => {
    const part = body.slice(start, start + step)
    return new Uint8Array(part instanceof Blob ? await part.arrayBuffer() : part)
  }
  if (sizeOfBody(a) !== sizeOfBody(b)) return false
  try {
    for (let start = 0; start < sizeOfBody(a); start += step) {
      const [x, y] = await Promise.all([read(a, start), read(b, start)])
      for (let i = 0; i < x.length; i++) if (x[i] !== y[i]) return false
    }
    return true
  } catch {
    return false
  }
}

/** The bytes that an entry counts for in the budgets. */
export function sizeOfStored(stored: StoredResponse, key: string): number {
  const headers = stored.headers.reduce((sum, [name, value]) => sum + name.length + value.length, 0)
  return sizeOfBody(stored.body) + headers + key.length + stored.url.length + stored.selector.length + 256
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
      Number.isFinite(status + freshness.responseTime + freshness.initialAge)
    // A Blob's file may be gone, which shows only when it is read: by then the response would be on its way.
    if (body instanceof Blob) await body.slice(-1).arrayBuffer()
    return shaped && sizeOfBody(body) >= 0
  } catch {
    return false
  }
}
