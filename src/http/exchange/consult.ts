import { demandsValidation, mayShare } from '../policy/reuse.js'
import type { Slot } from '../store/response-store.js'
import { freshen } from './capture.js'
import type { Exchange } from './exchange.js'
import { load } from './load.js'
import { ask, discard, isCrossOrigin, transmit } from './network.js'
import { replay } from './replay.js'
import { verdictOn } from './verdict.js'

/** A response, and a promise that resolves once storing it no longer needs its body. */
export interface Answer {
  response: Response
  done?: Promise<unknown>
}

/** Enough to wait for another variant, then for an older request, and then to go first. */
const MAX_TURNS = 3

/** Gets a response from the network: by sharing one request where that is allowed, else by one of its own. */
export async function consult(exchange: Exchange, slot: Slot): Promise<Answer> {
  const { host, request, demands, policy, address, startTime } = exchange
  const { store, wipes } = host
  const opaque = request.mode === 'no-cors' && isCrossOrigin(request.url)
  if (opaque || (!slot.entry && (request.method === 'HEAD' || request.headers.has('range')))) {
    // Nothing will be stored, so the browser's own cache may as well help.
    return { response: await transmit(host, request) }
  }

  const { remote } = wipes
  for (let turn = 1; turn <= MAX_TURNS; turn++) {
    if (wipes.remote > remote || wipes.since(exchange.wipeCount, address.tags)) break
    const result = await load(exchange, slot)
    if (result.response) return result

    const { shared, failed } = result
    const fits = shared && store.matches(shared, exchange)
    let outdated = false
    if (fits) {
      const candidate = { value: shared, stale: false, pinned: false }
      const concurrent = shared.id !== slot.arrivedId && shared.freshness.responseTime >= startTime
      if (concurrent && mayShare(candidate, demands, policy, startTime)) {
        return { response: replay(exchange, shared, 'network') }
      }
      if (verdictOn(exchange, candidate) === 'serve') {
        return { response: replay(exchange, shared, 'memory') }
      }
      outdated = !concurrent || (shared.freshness.requestTime < startTime && demandsValidation(demands))
    }

    slot = await store.find(exchange)
    if (slot.entry && verdictOn(exchange, slot.entry) === 'serve') {
      return { response: replay(exchange, slot.entry.value, slot.entry.tier) }
    }
    // Requests that cannot share a response would only queue up behind each other.
    if (!(outdated || (shared && !fits) || (failed && turn === 1))) break
  }

  const reply = await ask(exchange, slot.entry?.value, request.signal)
  if (!slot.entry || !reply.confirmed) return reply
  discard(reply.response)
  return { response: replay(exchange, freshen(exchange, reply, slot.entry), 'revalidated') }
}

/** Lets an answer that nobody waits for finish being stored, then drops it. Never rejects. */
export async function abandon(answer: Promise<Partial<Answer>>): Promise<void> {
  const { response, done } = await answer.catch((): Partial<Answer> => ({}))
  await done
  discard(response)
}
