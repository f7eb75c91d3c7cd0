import { CacheError } from '../../index.js'
import { checkTags } from '../options.js'
import {
  forbidsStoring,
  invitesReuse,
  isOneOff,
  isRedirect,
  isWholeAnswer,
  permitsStoring,
} from '../policy/storable.js'
import { variesByCookie } from '../policy/vary.js'
import type { StoredEntry } from '../store/stored-response.js'
import { tierOf } from '../tier.js'
import { varyOf } from './capture.js'
import type { Exchange } from './exchange.js'

/** Why a response is not stored, and whether it makes the stored one obsolete all the same. */
export interface Refusal {
  reason: string
  supersedes: boolean
}

/** Decides from a response's head whether to store it. Resolves to its tags if so. */
export async function admit(
  exchange: Exchange,
  response: Response,
  entry: StoredEntry | undefined,
): Promise<string[] | Refusal> {
  const { request, policy, address, host } = exchange
  const { status, headers, ok } = response
  const http = policy.strategy === 'http'
  const prefetch = exchange.purpose === 'prefetch'
  /** An entry that is there for offline use gives way only to a good response. */
  const guarded = !http || prefetch || !!entry?.pinned
  // A failed prefetch is reported, and must leave the app as it was.
  const refuse = (reason: string, supersedes = true): Refusal => ({
    reason,
    supersedes: supersedes && !prefetch,
  })

  if (!isWholeAnswer(response)) {
    const moved = status === 206 || isRedirect(response)
    return refuse(status ? `its status is ${status}` : 'it is opaque', moved && !guarded)
  }
  if (!ok && (prefetch || (entry && entry.value.status < 300 && (guarded || status >= 500)))) {
    return refuse(`its status is ${status}`, false)
  }
  if (tierOf(response) === 'fallback') return refuse('it is a fallback', false)

  try {
    if (!(policy.shouldStore ? await policy.shouldStore(response, request) : http || ok)) {
      return refuse('shouldStore refused it', !guarded)
    }
    if (forbidsStoring(status, headers) && (http || !policy.ignoreNoStore))
      return refuse('it is marked no-store')
    if (isOneOff(headers)) return refuse('it is a live stream, or has Vary: *')
    if (exchange.scope === undefined && variesByCookie(varyOf(response), request)) {
      return refuse('it may vary by cookie, and there is no scope')
    }
    // `Content-Length` may count encoded bytes, but those are as good as never more than the decoded ones.
    if (Number(headers.get('content-length')) > bodyLimit(exchange)) return refuse(TOO_LARGE)
    if (http && !permitsStoring(status, headers)) return refuse('its headers do not allow it')
    if (!guarded) {
      // The browser hides the redirect's own status and lifetime.
      if (response.redirected) return refuse('it was redirected')
      const wanted = (ok && (policy.ttl || policy.maxStale)) || request.cache === 'force-cache'
      if (!wanted && !invitesReuse(headers)) return refuse('it could never be reused')
    }

    return tagsFor(exchange, entry, response)
  } catch (cause) {
    const reason = 'shouldStore or tags failed'
    host.report(
      new CacheError('invalid-value', `${address.url} is not stored: ${reason}`, { key: address.key, cause }),
    )
    return refuse(reason, false)
  }
}

/** The tags to store with a full `response`, or with a confirmed entry. A call that names none keeps the old ones. */
export function tagsFor(exchange: Exchange, entry: StoredEntry | undefined, response?: Response): string[] {
  const { request, policy, address, host } = exchange
  const named =
    typeof policy.tags === 'function' ? response && checkTags(policy.tags(response, request)) : policy.tags
  const kept = named ?? entry?.tags.filter(tag => !tag.startsWith('url:')) ?? []
  const target = response?.redirected ? [host.store.keys.urlTag(response.url)] : []
  return [...new Set([...address.tags, ...target, ...kept])]
}

export const TOO_LARGE = 'its body is larger than maxBodyBytes or the disk budget'

/** The most bytes worth buffering for one response. */
export function bodyLimit({ host, policy }: Exchange): number {
  const { cache } = host.store
  const { memory, disk } = cache.stats()
  return Math.min(policy.maxBodyBytes, cache.status.state === 'persistent' ? disk.maxBytes : memory.maxBytes)
}
