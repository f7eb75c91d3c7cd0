import { suitsDestination } from '../policy/destination.js'
import { judge, type Candidate, type Verdict } from '../policy/reuse.js'
import type { StoredResponse } from '../store/stored-response.js'
import type { Exchange } from './exchange.js'

/** What to do now with a stored response that matches the request. */
export function verdictOn(exchange: Exchange, candidate: Candidate & { value: StoredResponse }): Verdict {
  const { host, request, demands, policy } = exchange
  const { value } = candidate
  const verdict = judge(candidate, demands, policy, host.now())
  if (demands.onlyIfCached) return verdict
  // A redirect's own lifetime is hidden from us. And if it has been reversed, replaying it to a navigation loops.
  if (value.finalUrl !== undefined && (policy.strategy === 'http' || request.mode === 'navigate'))
    return 'validate'
  // A part is not refreshed: the request is as quick a way to get it.
  if (value.status === 206 && verdict === 'refresh') return 'validate'
  // A `fetch` or a prefetch has no destination, so it may have stored a portal's page under a script's URL.
  const checksType = request.destination && policy.strategy !== 'http' && !value.opaqueId
  return checksType && !suitsDestination(value.headers, request) ? 'validate' : verdict
}
