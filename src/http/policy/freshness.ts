import { durationOf, parseCacheControl, parseSeconds } from '../headers/cache-control.js'
import { parseDate } from '../headers/date.js'
import { splitList } from '../headers/list.js'

/** When a request left and when its response's headers came, in epoch ms. */
export interface Timing {
  requestTime: number
  responseTime: number
}

/** What a response's headers say about reusing it, worked out once, when it is stored. Durations are in ms. */
export interface Freshness extends Timing {
  /** Its age at `responseTime`. */
  initialAge: number
  /** From `max-age` or `Expires`; `undefined` if it states none. */
  lifetime: number | undefined
  /** The lifetime to assume if it states none. */
  heuristic: number
  staleWhileRevalidate: number
  staleIfError: number
  noCache: boolean
  mustRevalidate: boolean
  immutable: boolean
}

/** The statuses that may be stored with no explicit permission (RFC 9110 §15.1), less 206. */
export const HEURISTIC_STATUSES = [200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501]

const MAX_HEURISTIC = 7 * 86_400_000
/** Clocks are nudged back now and then. Further than this, a response's age is unknown. */
const CLOCK_SLACK = 60_000

/** RFC 9111 §4.2.1 to §4.2.3, and RFC 5861. */
export function freshnessOf(
  status: number,
  headers: Headers,
  { requestTime, responseTime }: Timing,
): Freshness {
  const directives = parseCacheControl(headers.get('cache-control'))
  const dateOf = (name: string) => parseDate(headers.get(name), responseTime)
  // Dates have whole seconds, so the clock's fraction of one is no evidence of age.
  const received = Math.floor(responseTime / 1000) * 1000
  const date = dateOf('date') ?? received
  const age = parseSeconds(splitList(headers.get('age'))[0]) ?? 0

  const expiresIn = headers.has('expires') ? Math.max(0, (dateOf('expires') ?? date) - date) : undefined
  const mayGuess =
    HEURISTIC_STATUSES.includes(status) || directives.has('public') || directives.has('private')
  const unchangedFor = mayGuess ? Math.max(0, date - (dateOf('last-modified') ?? date)) : 0

  return {
    requestTime,
    responseTime,
    initialAge: Math.max(received - date, age + Math.max(0, responseTime - requestTime)),
    lifetime: durationOf(directives, 'max-age') ?? expiresIn,
    heuristic: Math.min(unchangedFor / 10, MAX_HEURISTIC),
    staleWhileRevalidate: durationOf(directives, 'stale-while-revalidate') ?? 0,
    staleIfError: durationOf(directives, 'stale-if-error') ?? 0,
    noCache:
      // With a list of field names, `no-cache` only keeps those fields from being stored.
      !!directives.get('no-cache')?.some(names => !names || !/^[\w-][\w\s,-]*$/.test(names)) ||
      // An offline strategy may have stored it all the same.
      (directives.has('no-store') && !directives.has('must-understand')),
    mustRevalidate: directives.has('must-revalidate'),
    immutable: directives.has('immutable'),
  }
}

/** Ms since the response was received or last validated; `Infinity` if the clock has since been set back. */
export function residentTime({ responseTime }: Timing, now: number): number {
  return now < responseTime - CLOCK_SLACK ? Infinity : Math.max(0, now - responseTime)
}

/** Ms since the origin generated or validated the response. */
export function currentAge(freshness: Freshness, now: number): number {
  return freshness.initialAge + residentTime(freshness, now)
}
