import { checkOptionalString } from '../options.js'
import { demandsOf } from '../policy/demands.js'
import { isRead } from '../store/keys.js'
import type { Call, Exchange, Host } from './exchange.js'
import { isCrossOrigin } from './network.js'

const WRITES = ['PUT', 'PATCH', 'DELETE']

/** Works out a request's key and demands. `undefined` means that the cache must stay out of it. */
export async function open(host: Host, call: Call): Promise<Exchange | undefined> {
  const { request, policy } = call
  const { headers, method, mode, url } = request
  const startTime = host.now()
  let demands = demandsOf(request.cache, headers)
  if (demands.noStore || !/^https?:/.test(url) || (mode === 'same-origin' && isCrossOrigin(url)))
    return undefined
  // These preconditions are for the origin server alone (RFC 9111 §4.3.2).
  if (headers.has('if-match') || headers.has('if-unmodified-since')) return undefined
  if (!isRead(method) && !host.key) return undefined

  // Both are asked at once, so that the scope is that of the moment the request was made.
  const [custom, given] =
    host.key || typeof policy.scope === 'function'
      ? await Promise.all([keyOf(host, request), scopeOf(call)])
      : [undefined, policy.scope]
  if (custom === undefined && !isRead(method)) return undefined
  const scope = checkOptionalString('What scope returns', given)
  const address = host.store.keys.addressOf(request, checkOptionalString('What key returns', custom), scope)

  // Reloading a page, or turning the browser's cache off in its developer tools, is no reason to leave an offline strategy.
  if (policy.strategy !== 'http' && (mode === 'navigate' || request.destination)) {
    demands = {
      mode: demands.mode === 'reload' ? 'default' : demands.mode,
      onlyIfCached: demands.onlyIfCached,
    }
  }
  return { ...call, host, address, demands, startTime, scope, purpose: 'answer' }
}

/**
 * What the `key` option says of a request, whose body stays unread. A key that a PUT, PATCH or DELETE has in common with
 * a GET names the resource that is being changed, and so does not opt the request in to caching.
 */
export async function keyOf(host: Host, request: Request): Promise<unknown> {
  const key = await host.key?.(isRead(request.method) ? request : request.clone())
  if (key === undefined || !WRITES.includes(request.method)) return key
  const keyOfGet = await keyOf(host, asGet(request.url, request)).catch(() => undefined)
  return key === keyOfGet ? undefined : key
}

/** A GET of `url` by whoever made `request`. */
export function asGet(url: string, request: Request, signal?: AbortSignal): Request {
  const headers = [...request.headers].filter(([name]) => !/^(content-|if-|range$)/.test(name))
  return new Request(url, { headers, credentials: request.credentials, signal })
}

/** What the `scope` option says of a request at this moment. */
export async function scopeOf({ request, policy }: Call): Promise<unknown> {
  return typeof policy.scope === 'function' ? policy.scope(request) : policy.scope
}
