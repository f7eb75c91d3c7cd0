import { sizeOfBody } from '../body/body.js'
import { record, type RecordOptions } from '../body/record.js'
import { canCopyBody, discard, withBody } from '../body/responses.js'
import { parseContentRange } from '../headers/range.js'
import { describes, strongValidator } from '../policy/conditions.js'
import { forbidsStoring, isOneOff, isRedirect } from '../policy/storable.js'
import { variesByCookie } from '../policy/vary.js'
import { untilAborted } from '../signals.js'
import { OPAQUE_TAG, opaqueTag } from '../store/keys.js'
import type { StoredEntry, StoredResponse } from '../store/stored-response.js'
import { CACHE_STATUS, TOO_LARGE_STATUS } from '../tier.js'
import { admit, bodyLimit, superseding, tagsFor, TOO_LARGE, type Refusal } from './admit.js'
import { capture, captureOpaque, capturePart, freshen, type Captured } from './capture.js'
import { isRangeRequest, type Exchange, type Reply } from './exchange.js'
import { ask } from './network.js'
import { replay } from './replay.js'

/** How a download and its caller hear from each other. */
export interface Line extends Required<Omit<RecordOptions, 'limit'>> {
  /** Hands the caller its response, as soon as there is a head. */
  deliver: (response: Response) => void
  /** The body has begun, and nothing says how long it is. */
  onOpenEnded: (ended: Promise<unknown>) => void
}

/** A response to store. */
export interface Admitted {
  response: Captured
  tags: readonly string[]
  /** To be called once it is stored, or will not be. */
  release?: () => Promise<void>
}

const CUT_OFF: Refusal = { reason: 'its body is cut off', stored: 'keep' }

/** Asks the network, answers the caller, and resolves to what becomes of the entry. Rejects if the network fails. */
export async function download(
  exchange: Exchange,
  entry: StoredEntry | undefined,
  line: Line,
): Promise<Admitted | Refusal> {
  const reply = exchange.received ?? (await ask(exchange, entry?.value, line.signal))
  const { response } = reply
  const finish = <Result>(result: Result, answer = response): Result => {
    line.onEnd()
    line.deliver(answer)
    return result
  }

  if (entry && reply.confirmed) {
    const stored = freshen(exchange, reply, entry)
    discard(response)
    return finish(readmit(exchange, stored, entry), replay(exchange, stored, 'revalidated'))
  }
  if (exchange.request.method === 'HEAD') return finish(applyHead(exchange, reply, entry))

  const tags = await admit(exchange, response, entry)
  if (!Array.isArray(tags)) {
    return finish(tags, tags.reason === TOO_LARGE ? markTooLarge(exchange, response) : response)
  }
  if (response.type === 'opaque') return keepOpaque(exchange, reply, entry, tags, line)
  if (!canCopyBody(response)) {
    if (response.status === 206) return finish(CUT_OFF)
    return finish({ response: await capture(exchange, reply, new ArrayBuffer(0), entry), tags })
  }
  const captured = await keepBody(exchange, reply, entry, line)
  return 'reason' in captured ? captured : { response: captured, tags }
}

/** Hands the caller a response whose body is recorded as it goes by. */
async function keepBody(
  exchange: Exchange,
  reply: Reply,
  entry: StoredEntry | undefined,
  line: Line,
): Promise<Captured | Refusal> {
  const { status, headers } = reply.response
  const limit = bodyLimit(exchange)
  const { response, spool, ended } = record(reply.response, exchange.intercepted, { ...line, limit })
  if (response !== reply.response) response.headers.append('cache-status', CACHE_STATUS.network)
  line.deliver(response)
  if (!headers.has('content-length')) line.onOpenEnded(ended)

  const ending = await ended
  if (ending.state === 'too-large') return superseding(exchange, TOO_LARGE)
  if (status === 206) {
    const { start, end, size } = parseContentRange(headers.get('content-range'))!
    // A player breaks off its request at each seek, and what has come by then is as good a part as any.
    const joinable =
      isRangeRequest(exchange) && strongValidator([...headers], reply.responseTime) !== undefined
    const lengthFits = ending.state === 'cut' ? spool.size <= end - start : spool.size === end - start
    if (!spool.size || !lengthFits || (spool.size < size && !joinable)) return CUT_OFF
    return capturePart(exchange, reply, await spool.toBody(), entry)
  }
  if (ending.state === 'cut') throw ending.error
  const body = await spool.toBody()
  return sizeOfBody(body) < decodedLength(reply.response) ? CUT_OFF : capture(exchange, reply, body, entry)
}

/** Copies an opaque response to Cache Storage. Only when that ends can one tell that the body is in. */
async function keepOpaque(
  exchange: Exchange,
  reply: Reply,
  entry: StoredEntry | undefined,
  tags: string[],
  line: Line,
): Promise<Admitted | Refusal> {
  const { store } = exchange.host
  const putting = store.opaqueBodies.put(reply.response.clone()).catch((error: unknown) => {
    // A `TypeError` is the network's.
    if (!line.signal.aborted && !(error instanceof TypeError)) store.fail(error)
  })
  line.onOpenEnded(putting)
  if ((exchange.policy.hardTimeout ?? Infinity) === Infinity) line.deliver(reply.response)
  const held = await untilAborted(putting, line.signal).catch((reason: unknown) => {
    void putting.then(late => late?.release())
    throw reason
  })
  line.onEnd()
  line.deliver(reply.response)
  if (!held) return { reason: 'Cache Storage did not take it', stored: 'keep' }
  return {
    response: captureOpaque(exchange, reply, held.id, entry),
    tags: [...tags, OPAQUE_TAG, opaqueTag(held.id)],
    release: held.release,
  }
}

function markTooLarge({ intercepted, request }: Exchange, response: Response): Response {
  // Only the browser's own object can tell the page where redirects led.
  if (!canCopyBody(response) || (response.redirected && intercepted)) return response
  const marked = withBody(response, response.body, request.signal)
  marked.headers.append('cache-status', TOO_LARGE_STATUS)
  return marked
}

/** Its new headers may forbid what its old ones allowed. */
function readmit(exchange: Exchange, stored: StoredResponse, entry: StoredEntry): Admitted | Refusal {
  const { policy, request, scope } = exchange
  const headers = new Headers(stored.headers)
  const forbidden =
    (forbidsStoring(stored.status, headers) && (policy.strategy === 'http' || !policy.ignoreNoStore)) ||
    isOneOff(headers) ||
    (scope === undefined && variesByCookie(stored.vary, request))
  if (forbidden) return { reason: 'its headers no longer allow it', stored: 'remove' }
  return { response: stored, tags: tagsFor(exchange, entry) }
}

/** A HEAD response is never stored, but it freshens or invalidates the stored GET (RFC 9111 §4.3.5). */
function applyHead(exchange: Exchange, reply: Reply, entry: StoredEntry | undefined): Admitted | Refusal {
  const { response } = reply
  const reason = 'it answers a HEAD request'
  const denied =
    exchange.purpose === 'refresh' && (isRedirect(response) || [401, 403].includes(response.status))
  if (denied) return { reason, stored: 'expire' }
  if (!entry || response.status !== 200 || response.redirected) return { reason, stored: 'keep' }
  const { status, headers } = entry.value
  if (status !== 200 || !describes(response.headers, headers)) return { reason, stored: 'expire' }
  return readmit(exchange, freshen(exchange, reply, entry), entry)
}

/** 0 if unknown: `Content-Length` counts encoded bytes, and CORS hides whether they are. */
function decodedLength({ type, headers }: Response): number {
  return type === 'cors' || headers.has('content-encoding') ? 0 : Number(headers.get('content-length'))
}
