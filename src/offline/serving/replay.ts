import { copyHead } from '../../http/body/responses.js'
import { parseRange } from '../../http/headers/range.js'
import { noop } from '../../util/async.js'

/** Answers a GET or HEAD from a whole stored file. A request for several ranges gets all of it, as HTTP allows. */
export async function replay(request: Request, stored: Response): Promise<Response> {
  if (request.method === 'HEAD') {
    stored.body?.cancel().catch(noop)
    return copyHead(stored, null)
  }
  const range = request.headers.get('range')
  if (!range || stored.status !== 200 || !isSameVersion(request, stored)) return stored

  // The Blob stays on disk, and only the slice is read.
  const body = await stored.blob()
  const ranges = parseRange(range, body.size)
  if (!ranges || ranges.length > 1) return copyHead(stored, body)
  if (!ranges.length) {
    const headers = { 'content-range': `bytes */${body.size}` }
    return new Response(null, { status: 416, statusText: 'Range Not Satisfiable', headers })
  }

  const [{ start, end }] = ranges
  const headers = new Headers(stored.headers)
  // The stored body is decoded.
  headers.delete('content-encoding')
  headers.set('content-length', String(end - start))
  headers.set('content-range', `bytes ${start}-${end - 1}/${body.size}`)
  return new Response(body.slice(start, end), { status: 206, statusText: 'Partial Content', headers })
}

function isSameVersion(request: Request, { headers }: Response): boolean {
  const version = request.headers.get('if-range')
  if (version === null) return true
  return !version.startsWith('W/') && [headers.get('etag'), headers.get('last-modified')].includes(version)
}
