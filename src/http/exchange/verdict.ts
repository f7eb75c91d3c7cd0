import { judge, type Candidate, type Verdict } from '../policy/reuse.js'
import type { StoredResponse } from '../store/stored-response.js'
import type { Exchange } from './exchange.js'

/** What to do now with a stored response that matches the request. */
export function verdictOn(exchange: Exchange, candidate: Candidate & { value: StoredResponse }): Verdict {
  const { host, request, demands, policy } = exchange
  // A redirect's own lifetime is hidden from us. And if it has been reversed, replaying it to a navigation loops.
  const redirected = candidate.value.finalUrl !== undefined
  if (redirected && !demands.onlyIfCached && (policy.strategy === 'http' || request.mode === 'navigate'))
    return 'validate'
  return judge(candidate, demands, policy, host.now())
}
