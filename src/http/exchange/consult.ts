import { discard } from '../body/responses.js'
import { demandsValidation, mayShare } from '../policy/reuse.js'
import type { Slot } from '../store/response-store.js'
import { takesOpaque } from './admit.js'
import { freshen } from './capture.js'
import type { Exchange } from './exchange.js'
import { load } from './load.js'
import { ask, callerOrDeadline, sendUnchanged, wantsOpaque } from './network.js'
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
export async function consult(exchange: Exchange, slot: Slot, deadline: AbortSignal): Promise<Answer> {
  const { host, request, demands, policy, address, startTime } = exchange
  const { store, wipes } = host
  const unstorable = wantsOpaque(request)
    ? !takesOpaque(exchange, slot.entry)
    : !slot.entry && request.method === 'HEAD'
  if (unstorable) return { response: await sendUnchanged(host, exchange, deadline) }

  const { remote } = wipes
  for (let turn = 1; turn <= MAX_TURNS; turn++) {
    if (wipes.remote > remote || wipes.since(exchange.wipeCount, address.tags)) break
    const result = await load(exchange, slot, deadline)
    if (result.response) return result

    const { shared, failed } = result
    const fitting = shared && store.matches(shared, exchange) ? await store.prepare(shared) : undefined
    let outdated = false
    if (fitting) {
      const candidate = { value: fitting, stale: false, pinned: false }
      const { requestTime, responseTime } = fitting.freshness
      const concurrent = fitting.id !== slot.arrivedId && responseTime >= startTime
      if (concurrent && mayShare(candidate, demands, policy, startTime)) {
        return { response: replay(exchange, fitting, 'network') }
      }
      if (verdictOn(exchange, candidate) === 'serve') {
        return { response: replay(exchange, fitting, 'memory') }
      }
      outdated = !concurrent || (requestTime < startTime && demandsValidation(demands))
    }

    slot = await store.find(exchange)
    if (slot.entry && verdictOn(exchange, slot.entry) === 'serve') {
      return { response: replay(exchange, slot.entry.value, slot.entry.tier) }
    }
    // Requests that cannot share a response would only queue up behind each other.
    const worthAnotherTurn = outdated || (shared && !fitting) || (failed && turn === 1)
    if (!worthAnotherTurn) break
  }

  const reply = await ask(exchange, slot.entry?.value, callerOrDeadline(request, deadline))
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
