import { check } from '../../util/check.js'
import { copyHead } from '../body/responses.js'
import { CACHE_STATUS } from '../tier.js'
import type { Exchange } from './exchange.js'
import { open } from './open.js'
import { replay } from './replay.js'

/** The app's answer to a request that neither the network nor the cache can answer. Rethrows if it has none. */
export async function fallBack(exchange: Exchange, error: unknown): Promise<Response> {
  const { request, policy } = exchange
  const { fallback } = policy
  const chosen = typeof fallback === 'function' ? await fallback(request, error) : fallback
  if (chosen instanceof Response) {
    // A copy, so that one response can serve again and again. An opaque one or `Response.error()` has none.
    if (!chosen.status) return chosen.clone()
    const response = copyHead(chosen, request.method === 'HEAD' ? null : chosen.clone().body)
    response.headers.append('cache-status', CACHE_STATUS.fallback)
    return response
  }
  check(
    chosen === undefined || typeof chosen === 'string',
    'What fallback returns',
    chosen,
    'a URL or a Response',
  )
  const response = chosen !== undefined && (await replayUrl(exchange, chosen))
  if (!response) throw error
  return response
}

/** A stored response of any age: the request's own scope's, or else one stored with no scope. */
async function replayUrl(
  { host, request, policy, intercepted, scope: own }: Exchange,
  url: string,
): Promise<Response | undefined> {
  const base = (globalThis.location as Location | undefined)?.href ?? request.url
  const substitute = new Request(new URL(url, base), {
    method: request.method === 'HEAD' ? 'HEAD' : 'GET',
    // Only such a request can take an opaque response.
    mode: request.mode === 'no-cors' ? 'no-cors' : 'cors',
  })
  for (const scope of new Set([own, undefined])) {
    const exchange = await open(host, {
      request: substitute,
      policy: { ...policy, scope },
      intercepted,
      wipeCount: 0,
    })
    const entry = exchange && (await host.store.search(exchange))
    if (entry) return replay(exchange, entry.value, 'fallback')
  }
  return undefined
}
