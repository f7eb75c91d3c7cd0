import type { ResponseTier } from './types.js'

/** This cache's member of `Cache-Status` (RFC 9211). A header, unlike a property, reaches the page from a worker. */
export const CACHE_STATUS: Record<ResponseTier, string> = {
  memory: 'tabcache; hit; detail=memory',
  disk: 'tabcache; hit; detail=disk',
  revalidated: 'tabcache; fwd=stale; fwd-status=304; detail=revalidated',
  network: 'tabcache; fwd=miss; detail=network',
  fallback: 'tabcache; detail=fallback',
}

/** The member for a response that is not stored because of its size. Its tier is `'network'`. */
export const TOO_LARGE_STATUS = 'tabcache; fwd=miss; stored=?0; detail=too-large'

/**
 * What answered a request. It also works in a page, on a response that came through the service worker.
 * An opaque response has no headers to say so in, and is always `'network'`.
 */
export function tierOf(response: Response): ResponseTier {
  const status = response.headers.get('cache-status') ?? ''
  const tiers = Object.keys(CACHE_STATUS) as ResponseTier[]
  return tiers.find(tier => status.endsWith(CACHE_STATUS[tier])) ?? 'network'
}

/** Whether a cache made the response, and not `fetch` itself. */
export function passedThroughCache(response: Response): boolean {
  return response.headers.get('cache-status')?.includes('tabcache;') ?? false
}
