import { describes } from '../policy/conditions.js'
import { forbidsStoring, isOneOff } from '../policy/storable.js'
import { variesByCookie } from '../policy/vary.js'
import { joinChunks, sizeOfBody, type StoredEntry, type StoredResponse } from '../store/stored-response.js'
import { admit, bodyLimit, tagsFor, TOO_LARGE, type Refusal } from './admit.js'
import { capture, freshen } from './capture.js'
import type { Exchange } from './exchange.js'
import { ask, discard, type Reply } from './network.js'
import { onAbort, record, type Recording, type RecordOptions } from './record.js'
import { hasNullBody, relay, replay } from './replay.js'

/** How a download and its caller hear from each other. */
export interface Line extends Omit<RecordOptions, 'limit'> {
  /** Hands the caller its response, as soon as there is a head. */
  deliver: (response: Response) => void
}

/** A response to store. */
export interface Admitted {
  stored: Omit<StoredResponse, 'id'>
  tags: readonly string[]
}

/** Asks the network, answers the caller, and resolves to what becomes of the entry. Rejects if the network fails. */
export async function download(
  exchange: Exchange,
  entry: StoredEntry | undefined,
  line: Line,
): Promise<Admitted | Refusal> {
  const reply = await ask(exchange, entry?.value, line.signal)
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
  if (exchange.request.method === 'HEAD') return finish(await applyHead(exchange, reply, entry))

  const tags = await admit(exchange, response, entry)
  if (!Array.isArray(tags)) return finish(tags)
  if (!response.body || hasNullBody(response.status)) {
    return finish({ stored: await capture(exchange, reply, new ArrayBuffer(0), entry), tags })
  }

  const chunks = await stream(exchange, response, line)
  if (!chunks) return { reason: TOO_LARGE, supersedes: exchange.purpose !== 'prefetch' }
  const body = joinChunks(chunks)
  if (sizeOfBody(body) < decodedLength(response)) return { reason: 'its body is cut off', supersedes: false }
  return { stored: await capture(exchange, reply, body, entry), tags }
}

/** Hands the caller a response whose body is recorded as it goes by. */
function stream(exchange: Exchange, response: Response, line: Line): Recording['chunks'] {
  const limit = bodyLimit(exchange)
  if (!(response.redirected && exchange.intercepted)) {
    const { copy, chunks } = record(response.body!, { ...line, limit })
    line.deliver(relay(response, copy))
    return chunks
  }
  // Only the browser's own object can tell the page where redirects led, which its relative URLs depend on.
  const clone = new AbortController()
  onAbort(line.signal, () => clone.abort(line.signal.reason))
  const { chunks } = record(response.clone().body!, { ...line, limit, signal: clone.signal })
  line.deliver(response)
  return chunks.finally(() => clone.abort())
}

/** Its new headers may forbid what its old ones allowed. */
function readmit(exchange: Exchange, stored: StoredResponse, entry: StoredEntry): Admitted | Refusal {
  const { policy, request, scope } = exchange
  const headers = new Headers(stored.headers)
  const forbidden =
    (forbidsStoring(stored.status, headers) && (policy.strategy === 'http' || !policy.ignoreNoStore)) ||
    isOneOff(headers) ||
    (scope === undefined && variesByCookie(stored.vary, request))
  if (forbidden) return { reason: 'its headers no longer allow it', supersedes: true }
  return { stored, tags: tagsFor(exchange, entry) }
}

/** A HEAD response is never stored, but it freshens or invalidates the stored GET (RFC 9111 §4.3.5). */
async function applyHead(
  exchange: Exchange,
  reply: Reply,
  entry: StoredEntry | undefined,
): Promise<Admitted | Refusal> {
  const { response } = reply
  if (entry && response.status === 200 && !response.redirected) {
    const { status, headers } = entry.value
    if (status === 200 && describes(response.headers, headers)) {
      return readmit(exchange, freshen(exchange, reply, entry), entry)
    }
    const { cache, fail } = exchange.host.store
    await cache.expire(entry.key).catch(fail)
  }
  return { reason: 'it answers a HEAD request', supersedes: false }
}

/** 0 if unknown: `Content-Length` counts encoded bytes, and CORS hides whether they are. */
function decodedLength({ type, headers }: Response): number {
  return type === 'cors' || headers.has('content-encoding') ? 0 : Number(headers.get('content-length'))
}
