import { parseCacheControl } from '../headers/cache-control.js'
import { splitNames } from '../headers/list.js'

/** Header fields as they are stored: names in lower case, each once. */
export type Fields = [name: string, value: string][]

const NEVER_STORED = [
  // About the connection or the proxy (RFC 9111 §3.1).
  'connection',
  'keep-alive',
  'proxy-authenticate',
  'proxy-authentication-info',
  'proxy-authorization',
  'proxy-connection',
  'te',
  'transfer-encoding',
  'upgrade',
  // It may count the bytes on the wire, which `fetch` has decoded.
  'content-length',
  // Credentials.
  'authentication-info',
  'authorization',
  'set-cookie',
  'set-cookie2',
]

/** The fields to store with a body of `size` bytes. `Age` is left out, since each reuse has its own. */
export function fieldsToStore(headers: Headers, status: number, size: number): Fields {
  const omitted = new Set([
    ...NEVER_STORED,
    'age',
    ...splitNames(headers.get('connection')),
    ...(parseCacheControl(headers.get('cache-control')).get('no-cache') ?? []).flatMap(splitNames),
  ])
  // A part is nothing without these, whatever `no-cache` lists.
  if (status === 206)
    for (const name of ['content-range', 'etag', 'last-modified', 'date']) omitted.delete(name)
  const fields: Fields = [...headers].filter(([name]) => !omitted.has(name))
  if (status !== 204) fields.push(['content-length', String(size)])
  return fields
}

/** Stored fields updated from a 304 or a HEAD response (RFC 9111 §3.2). The old `Date` never outlives that. */
export function updateFields(stored: Fields, update: Headers): Headers {
  const headers = new Headers(stored)
  const hopByHop = splitNames(update.get('connection'))
  headers.delete('date')
  for (const [name, value] of update) {
    // The stored body is coded as it was, whatever the server would send now.
    const skipped = name === 'content-encoding' || NEVER_STORED.includes(name) || hopByHop.includes(name)
    if (!skipped) headers.set(name, value)
  }
  return headers
}

/** One stored field's value, or `null`. */
export function fieldOf(fields: Fields, name: string): string | null {
  return fields.find(field => field[0] === name)?.[1] ?? null
}
