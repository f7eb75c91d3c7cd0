import type { HttpPolicy } from '../types.js'
import type { Demands } from './demands.js'
import { currentAge, residentTime, type Freshness } from './freshness.js'

/** The app's part in deciding on reuse. */
export type ReuseRules = Pick<HttpPolicy, 'ttl' | 'maxStale'> & Required<Pick<HttpPolicy, 'strategy'>>

/** A stored response that matches the request. */
export interface Candidate {
  value: { status: number; freshness: Freshness }
  /** Invalidated, by an unsafe request or by the app. */
  stale: boolean
  pinned: boolean
}

/** Serve it; serve it and refresh it behind; or ask the network first. */
export type Verdict = 'serve' | 'refresh' | 'validate'

/** RFC 9111 §4, §4.2.4 and §5.2, RFC 5861 §3 and RFC 8246; or the app's own strategy. */
export function judge(candidate: Candidate, demands: Demands, rules: ReuseRules, now: number): Verdict {
  const { freshness } = candidate.value
  const { mode, maxAge, minFresh, maxStale } = demands
  const offline = rules.strategy !== 'http'
  if (candidate.stale) return offline && demands.onlyIfCached ? 'serve' : 'validate'
  if (mode === 'force-cache' || mode === 'only-if-cached') return 'serve'

  const age = ageOf(candidate, rules, now)
  const staleness = stalenessOf(candidate, rules, now)
  const fresh = staleness < 0
  if (offline && demands.onlyIfCached) return 'serve'
  if (demands.noCache || (offline ? rules.strategy === 'network-first' : freshness.noCache)) return 'validate'
  if (maxAge !== undefined && (!maxAge || age > maxAge) && !(fresh && freshness.immutable)) return 'validate'
  if (minFresh !== undefined && -staleness < minFresh) return 'validate'
  if (fresh) return 'serve'

  if (!offline && freshness.mustRevalidate) return 'validate'
  if (maxStale !== undefined && staleness <= maxStale) return 'serve'
  if (maxAge !== undefined || maxStale !== undefined) return 'validate'
  const window = offline ? (rules.maxStale ?? Infinity) : freshness.staleWhileRevalidate
  return rules.strategy !== 'cache-first' && within(staleness, window) ? 'refresh' : 'validate'
}

/** Whether a stored response may answer when the network has failed (RFC 9111 §4.2.4, RFC 5861 §4). */
export function mayStandIn(candidate: Candidate, demands: Demands, rules: ReuseRules, now: number): boolean {
  const { freshness } = candidate.value
  const staleness = stalenessOf(candidate, rules, now)
  if (demands.mode === 'reload') return false
  if (rules.strategy !== 'http') {
    return (
      staleness < 0 ||
      within(staleness, rules.maxStale ?? (rules.strategy === 'network-first' ? 0 : Infinity))
    )
  }
  if (candidate.stale || freshness.noCache || (freshness.mustRevalidate && staleness >= 0)) return false
  const allowed = rules.maxStale ?? (candidate.pinned ? Infinity : 0)
  return within(staleness, Math.max(allowed, freshness.staleIfError, demands.staleIfError ?? 0))
}

/**
 * Whether a response that the network gave to a concurrent request may answer this one too, though `judge`
 * would not reuse it later. `startTime` is when this request began.
 */
export function mayShare(
  candidate: Candidate,
  demands: Demands,
  rules: ReuseRules,
  startTime: number,
): boolean {
  const { freshness } = candidate.value
  if (demandsValidation(demands) && freshness.requestTime < startTime) return false
  if (rules.strategy !== 'http') return true
  const relaxed = { ...demands, noCache: false, maxAge: demands.maxAge || undefined }
  return judge(candidate, relaxed, rules, freshness.responseTime) !== 'validate'
}

/** Whether only a response asked for after this request began will do. */
export function demandsValidation({ noCache, maxAge }: Demands): boolean {
  return !!noCache || maxAge === 0
}

/** Whether a status is a failure that a stored response may stand in for. */
export function isFailure(status: number, { strategy }: ReuseRules): boolean {
  if (strategy === 'http') return [500, 502, 503, 504].includes(status)
  // An asset that a deploy has removed is still wanted; a record that an API has removed is not.
  return status >= 500 || status === 408 || status === 429 || (status === 404 && strategy !== 'network-first')
}

const within = (staleness: number, window: number): boolean => window > 0 && staleness <= window

/** The offline strategies count from arrival, so that neither a CDN nor a wrong clock shortens the app's ttl. */
function ageOf({ value }: Candidate, { strategy }: ReuseRules, now: number): number {
  return (strategy === 'http' ? currentAge : residentTime)(value.freshness, now)
}

/** Ms since it turned stale; negative while it is fresh. */
function stalenessOf(candidate: Candidate, rules: ReuseRules, now: number): number {
  const { status, freshness } = candidate.value
  const lifetime =
    rules.strategy === 'http'
      ? (freshness.lifetime ?? (status < 300 ? rules.ttl : undefined) ?? freshness.heuristic)
      : (rules.ttl ?? (rules.strategy === 'stale-while-revalidate' ? 0 : Infinity))
  return lifetime === Infinity ? -Infinity : ageOf(candidate, rules, now) - lifetime
}
