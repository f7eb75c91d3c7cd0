import { demandsOf } from '../policy/demands.js'
import type { Call, Host } from './exchange.js'
import { transmit } from './network.js'
import { keyOf } from './open.js'

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS', 'TRACE', 'QUERY']

/** Sends a request that the cache stays out of. A successful unsafe one invalidates (RFC 9111 §4.4). */
export async function forward(host: Host, { request, takePreload }: Call): Promise<Response> {
  const safe = SAFE_METHODS.includes(request.method) || (await isUnstoredQuery(host, request))
  const response = (await takePreload?.()) ?? (await transmit(host, request))
  // An opaque response, with status 0, may have been a success. So may a POST that redirects to an error.
  if (safe || (response.status >= 400 && !response.redirected)) return response

  const { origin } = new URL(request.url)
  const urls = [
    request.url,
    response.url,
    response.headers.get('location'),
    response.headers.get('content-location'),
  ]
  const { cache, keys, fail } = host.store
  const tags = new Set<string>()
  for (const text of urls) {
    const url = text ? parseUrl(text, response.url || request.url) : undefined
    if (url?.origin === origin) tags.add(keys.urlTag(url.href))
  }
  // Marked, not removed: the validators still save a download, and the offline strategies keep their copy.
  await Promise.all([...tags].map(tag => cache.expireByTag(tag).catch(fail)))
  return response
}

/** What `key` opts in is a read even if it is `no-store`, which is how a page's cache sends it through a worker's. */
async function isUnstoredQuery(host: Host, request: Request): Promise<boolean> {
  if (!demandsOf(request.cache, request.headers).noStore) return false
  // The request asked to bypass the cache, so a `key` that cannot read it must not fail it.
  return typeof (await keyOf(host, request).catch(() => {})) === 'string'
}

function parseUrl(text: string, base: string): URL | undefined {
  try {
    return new URL(text, base)
  } catch {
    return undefined
  }
}
