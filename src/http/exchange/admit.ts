import { CacheError } from '../../index.js'
import { parseContentRange } from '../headers/range.js'
import { checkTags } from '../options.js'
import { strongValidator } from '../policy/conditions.js'
import { isPageInPlaceOf, suitsDestination } from '../policy/destination.js'
import { fieldOf } from '../policy/fields.js'
import { isFailure } from '../policy/reuse.js'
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
import { isRangeRequest, type Exchange } from './exchange.js'

/** Why a response is not stored, and what becomes of the stored one. An expired one is only used if the network fails. */
export interface Refusal {
  reason: string
  stored: 'keep' | 'expire' | 'remove'
}

export const TOO_LARGE = 'its body is larger than maxBodyBytes or the disk budget'

/** Decides from a response's head whether to store it. Resolves to its tags if so. */
export async function admit(
  exchange: Exchange,
  response: Response,
  entry: StoredEntry | undefined,
): Promise<string[] | Refusal> {
  const { request, policy, address, host } = exchange
  const opaque = response.type === 'opaque'
  const unfit = opaque ? refuseOpaque(exchange, entry) : refuseNonAnswer(exchange, response, entry)
  if (unfit) return unfit

  try {
    const wanted = policy.shouldStore
      ? await policy.shouldStore(response, request)
      : policy.strategy === 'http' || response.ok || opaque
    if (!wanted)
      return { reason: 'shouldStore refused it', stored: isGuarded(exchange, entry) ? 'keep' : 'remove' }
    const objection = opaque ? undefined : objectionTo(exchange, response, entry)
    return objection ? superseding(exchange, objection) : tagsFor(exchange, entry, response)
  } catch (cause) {
    const reason = 'shouldStore or tags failed'
    host.report(
      new CacheError('invalid-value', `${address.url} is not stored: ${reason}`, { key: address.key, cause }),
    )
    return { reason, stored: 'keep' }
  }
}

/** For a good response that cannot be stored. A failed prefetch is reported, and must leave the app as it was. */
export function superseding({ purpose }: Exchange, reason: string): Refusal {
  return { reason, stored: purpose === 'prefetch' ? 'keep' : 'remove' }
}

/** An entry that is there for offline use gives way only to a good response. */
function isGuarded({ policy, purpose }: Exchange, entry: StoredEntry | undefined): boolean {
  return policy.strategy !== 'http' || purpose === 'prefetch' || !!entry?.pinned
}

/** Whether an opaque answer to the request would be stored. It may be an error, so it replaces no readable response. */
export function takesOpaque({ host, policy, request }: Exchange, entry: StoredEntry | undefined): boolean {
  return (
    !!policy.storeOpaque &&
    policy.strategy !== 'http' &&
    request.method === 'GET' &&
    !request.headers.has('range') &&
    (!entry || !!entry.value.opaqueId) &&
    host.store.opaqueBodies.available
  )
}

function refuseOpaque(exchange: Exchange, entry: StoredEntry | undefined): Refusal | undefined {
  if (takesOpaque(exchange, entry)) return undefined
  // Only a redirect to another origin makes the refresh of a readable response opaque.
  const redirected = exchange.purpose === 'refresh' && !entry?.value.opaqueId
  return { reason: 'it is opaque', stored: redirected ? 'expire' : 'keep' }
}

/** Refuses what came in place of the resource: an error, a redirect, a portal's page, an unusable part. */
function refuseNonAnswer(
  exchange: Exchange,
  response: Response,
  entry: StoredEntry | undefined,
): Refusal | undefined {
  const { request, policy, purpose } = exchange
  const { status, headers, ok } = response
  const guarded = isGuarded(exchange, entry)
  const reason = `its status is ${status}`
  // Nobody sees the answer to a refresh, so the next request has to ask for itself.
  const hidden = purpose === 'refresh' ? 'expire' : 'keep'

  if (isRedirect(response)) return { reason: 'it is a redirect', stored: guarded ? hidden : 'remove' }
  if (purpose === 'refresh' && guarded && leadsElsewhere(response, entry)) {
    return { reason: 'it was redirected', stored: 'expire' }
  }
  if (status === 206) {
    if (!isUsablePart(exchange, headers)) return { reason, stored: guarded ? 'keep' : 'remove' }
  } else if (!isWholeAnswer(response)) {
    return { reason, stored: 'keep' }
  }
  if (!ok && (purpose === 'prefetch' || (entry && entry.value.status < 300 && (guarded || status >= 500)))) {
    return { reason, stored: status >= 500 || isFailure(status, policy) ? 'keep' : hidden }
  }
  if (tierOf(response) === 'fallback') return { reason: 'it is a fallback', stored: 'keep' }
  if (!guarded) return undefined

  const type = headers.get('content-type')
  if (!suitsDestination([...headers], request)) {
    return { reason: `its type, ${type}, is not that of a ${request.destination}`, stored: 'keep' }
  }
  if (
    entry &&
    entry.value.status < 300 &&
    isPageInPlaceOf(type, fieldOf(entry.value.headers, 'content-type'))
  ) {
    // A navigation can show the page, so it must not be kept from it.
    return {
      reason: 'it is a web page or a notice, and the stored response is not',
      stored: request.mode === 'navigate' ? hidden : 'keep',
    }
  }
  return undefined
}

/** Whether a response came through a redirect that the stored one did not. A signed target's query differs each time. */
function leadsElsewhere({ redirected, url }: Response, entry: StoredEntry | undefined): boolean {
  const before = entry?.value.finalUrl
  return redirected && before !== '' && before?.split('?', 1)[0] !== url.split('?', 1)[0]
}

/** A 206 must hold the whole resource, or be a part that others can be joined to (RFC 9111 §3.3 and §3.4). */
function isUsablePart(exchange: Exchange, headers: Headers): boolean {
  const range = parseContentRange(headers.get('content-range'))
  // The range of an encoded response counts bytes that scripts never see.
  if (!range || (headers.get('content-encoding') ?? 'identity') !== 'identity') return false
  if (range.end - range.start === range.size) return true
  return isRangeRequest(exchange) && strongValidator([...headers], exchange.host.now()) !== undefined
}

/** What its headers or size have against storing a response, if anything. */
function objectionTo(
  exchange: Exchange,
  response: Response,
  entry: StoredEntry | undefined,
): string | undefined {
  const { request, policy } = exchange
  const { headers, ok } = response
  const partial = response.status === 206
  const status = partial ? 200 : response.status
  const http = policy.strategy === 'http'

  if (forbidsStoring(status, headers) && (http || !policy.ignoreNoStore)) return 'it is marked no-store'
  if (isOneOff(headers)) return 'it is a live stream, or has Vary: *'
  if (exchange.scope === undefined && variesByCookie(varyOf(response), request)) {
    return 'it may vary by cookie, and there is no scope'
  }
  // `Content-Length` may count encoded bytes, but those are as good as never more than the decoded ones.
  const size = partial
    ? parseContentRange(headers.get('content-range'))!.size
    : Number(headers.get('content-length'))
  if (size > bodyLimit(exchange)) return TOO_LARGE
  if (http && !permitsStoring(status, headers)) return 'its headers do not allow it'
  if (isGuarded(exchange, entry)) return undefined

  // The browser hides the redirect's own status and lifetime.
  if (response.redirected) return 'it was redirected'
  const wanted = (ok && (policy.ttl || policy.maxStale)) || request.cache === 'force-cache'
  return wanted || invitesReuse(headers) ? undefined : 'it could never be reused'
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

/** The most bytes worth buffering for one response. */
export function bodyLimit({ host, policy }: Exchange): number {
  const { cache } = host.store
  const { memory, disk } = cache.stats()
  return Math.min(policy.maxBodyBytes, cache.status.state === 'persistent' ? disk.maxBytes : memory.maxBytes)
}
