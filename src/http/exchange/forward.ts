import type { Call, Host } from './exchange.js'

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS', 'TRACE', 'QUERY']

/** Sends a request that the cache stays out of. A successful unsafe one invalidates (RFC 9111 §4.4). */
export async function forward(host: Host, { request, takePreload }: Call): Promise<Response> {
  const response = (await takePreload?.()) ?? (await host.fetch(request))
  // An opaque response, with status 0, may have been a success. So may a POST that redirects to an error.
  if (SAFE_METHODS.includes(request.method) || (response.status >= 400 && !response.redirected))
    return response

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

function parseUrl(text: string, base: string): URL | undefined {
  try {
    return new URL(text, base)
  } catch {
    return undefined
  }
}
