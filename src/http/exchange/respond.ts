import { isFailure, mayStandIn } from '../policy/reuse.js'
import type { Slot } from '../store/response-store.js'
import type { StoredEntry } from '../store/stored-response.js'
import { abandon, consult, type Answer } from './consult.js'
import type { Call, Exchange, Host } from './exchange.js'
import { fallBack } from './fallback.js'
import { forward } from './forward.js'
import { load } from './load.js'
import { open } from './open.js'
import { replay } from './replay.js'
import { verdictOn } from './verdict.js'

/** `setTimeout` fires at once for anything longer. */
const MAX_DELAY = 2 ** 31 - 1

/** Answers one request: from the cache, the network, a stale stand-in or the fallback, in that order. */
export async function respond(host: Host, call: Call): Promise<Response> {
  const { signal } = call.request
  signal.throwIfAborted()
  const exchange = await open(host, call)
  if (!exchange) return forward(host, call)

  const { demands } = exchange
  const slot = await host.store.find(exchange)
  const entry = slot.entry ?? (demands.onlyIfCached ? await host.store.search(exchange) : undefined)
  signal.throwIfAborted()
  const verdict = entry && verdictOn(exchange, entry)
  if (entry && verdict !== 'validate') {
    if (verdict === 'refresh' && !demands.onlyIfCached) {
      const refresh = abandon(load({ ...exchange, purpose: 'refresh' }, slot))
      call.keepAlive?.(refresh)
    }
    return replay(exchange, entry.value, entry.tier)
  }

  if (demands.mode === 'only-if-cached') throw new TypeError(`${exchange.address.url} is not in the cache`)
  if (demands.onlyIfCached) return new Response(null, { status: 504, statusText: 'Gateway Timeout' })
  try {
    return await fromNetwork(exchange, slot)
  } catch (error) {
    signal.throwIfAborted()
    const standIn = await findStandIn(exchange)
    return standIn ? replay(exchange, standIn.value, standIn.tier) : fallBack(exchange, error)
  }
}

/** The network's response, or a stand-in if that is late or an error. */
async function fromNetwork(exchange: Exchange, slot: Slot): Promise<Response> {
  const { policy } = exchange
  const answer = consult(exchange, slot)
  let standIn = (await outlasts(answer, policy.networkTimeout)) ? await findStandIn(exchange) : undefined
  if (!standIn) {
    const { response } = await answer
    if (isFailure(response.status, policy)) standIn = await findStandIn(exchange)
    if (!standIn || standIn.value.status >= 400) return response
  }
  const dropped = abandon(answer)
  exchange.keepAlive?.(dropped)
  return replay(exchange, standIn.value, standIn.tier)
}

/** Looks afresh, since the entry may have been removed or invalidated while the network was tried. */
async function findStandIn(exchange: Exchange): Promise<StoredEntry | undefined> {
  const { host, demands, policy } = exchange
  const entry = await host.store.search(exchange)
  return entry && mayStandIn(entry, demands, policy, host.now()) ? entry : undefined
}

/** Whether `answer` is still unsettled after `timeout` ms. Rejects if it rejects before that. */
async function outlasts(answer: Promise<Answer>, timeout = Infinity): Promise<boolean> {
  if (timeout > MAX_DELAY) return false
  let timer: ReturnType<typeof setTimeout> | undefined
  const late = new Promise<boolean>(resolve => (timer = setTimeout(resolve, timeout, true)))
  return Promise.race([answer.then(() => false), late]).finally(() => clearTimeout(timer))
}
