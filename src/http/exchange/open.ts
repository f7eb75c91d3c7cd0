import { checkOptionalString } from '../options.js'
import { demandsOf } from '../policy/demands.js'
import { isRead } from '../store/keys.js'
import type { Call, Exchange, Host } from './exchange.js'
import { isCrossOrigin } from './network.js'

/** Works out a request's key and demands. `undefined` means that the cache must stay out of it. */
export async function open(host: Host, call: Call): Promise<Exchange | undefined> {
  const { request, policy } = call
  const { headers, method, mode, url } = request
  const startTime = host.now()
  const demands = demandsOf(request.cache, headers)
  if (demands.noStore || !/^https?:/.test(url) || (mode === 'same-origin' && isCrossOrigin(url)))
    return undefined
  // These preconditions are for the origin server alone (RFC 9111 §4.3.2).
  if (headers.has('if-match') || headers.has('if-unmodified-since')) return undefined
  if (!isRead(method) && !host.key) return undefined

  // Both are asked at once, so that the scope is that of the moment the request was made.
  let custom: unknown
  let scope: unknown = policy.scope
  if (host.key || typeof scope === 'function') {
    const askKey = async () => host.key?.(isRead(method) ? request : request.clone())
    const askScope = async () => (typeof policy.scope === 'function' ? policy.scope(request) : policy.scope)
    ;[custom, scope] = await Promise.all([askKey(), askScope()])
  }
  if (custom === undefined && !isRead(method)) return undefined
  const address = host.store.keys.addressOf(
    request,
    checkOptionalString('What key returns', custom),
    checkOptionalString('What scope returns', scope),
  )

  // Reloading a page is no reason to leave an offline strategy.
  if (mode === 'navigate' && policy.strategy !== 'http' && demands.maxAge === 0) demands.maxAge = undefined
  return { ...call, host, address, demands, startTime, scoped: scope !== undefined, purpose: 'answer' }
}
