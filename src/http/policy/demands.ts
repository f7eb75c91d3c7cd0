import { durationOf, parseCacheControl } from '../headers/cache-control.js'
import { splitNames } from '../headers/list.js'

/** What a request asks of a cache, by its `cache` mode and its directives (RFC 9111 §5.2.1). Durations are in ms. */
export interface Demands {
  mode: RequestCache
  noStore?: boolean
  noCache?: boolean
  onlyIfCached?: boolean
  maxAge?: number
  maxStale?: number
  minFresh?: number
  staleIfError?: number
}

export function demandsOf(mode: RequestCache, headers: Headers): Demands {
  const demands: Demands = {
    mode,
    noStore: mode === 'no-store',
    noCache: mode === 'reload',
    onlyIfCached: mode === 'only-if-cached',
    // The Fetch standard defines this mode as `max-age=0`, which `immutable` overrides.
    maxAge: mode === 'no-cache' ? 0 : undefined,
  }
  const field = headers.get('cache-control')
  if (field === null) {
    demands.noCache ||= splitNames(headers.get('pragma')).includes('no-cache')
    return demands
  }
  const directives = parseCacheControl(field)
  const anyStaleness = directives.has('max-stale') && directives.get('max-stale')![0] === undefined
  demands.noStore ||= directives.has('no-store')
  demands.noCache ||= directives.has('no-cache')
  demands.onlyIfCached ||= directives.has('only-if-cached')
  demands.maxAge ??= durationOf(directives, 'max-age')
  demands.maxStale = anyStaleness ? Infinity : durationOf(directives, 'max-stale')
  demands.minFresh = durationOf(directives, 'min-fresh')
  demands.staleIfError = durationOf(directives, 'stale-if-error')
  return demands
}
