import { after } from '../../util/async.js'
import { discard } from '../body/responses.js'
import { suitsDestination } from '../policy/destination.js'
import { isFailure, mayStandIn } from '../policy/reuse.js'
import type { Slot } from '../store/response-store.js'
import type { StoredEntry } from '../store/stored-response.js'
import { abandon, consult, type Answer } from './consult.js'
import { Deadline } from './deadline.js'
import type { Call, Exchange, Host } from './exchange.js'
import { fallBack } from './fallback.js'
import { forward } from './forward.js'
import { load } from './load.js'
import { wantsOpaque } from './network.js'
import { open } from './open.js'
import { replay } from './replay.js'
import { verdictOn } from './verdict.js'

/** Answers one request: from the cache, the network, a stale stand-in or the fallback, in that order. */
export async function respond(host: Host, call: Call): Promise<Response> {
  const { signal } = call.request
  signal.throwIfAborted()
  const exchange = await open(host, call)
  if (!exchange) return forward(host, call)

  const { demands } = exchange
  const slot = await host.store.find(exchange)
  const entry =
    slot.entry ?? slot.part ?? (demands.onlyIfCached ? await host.store.search(exchange) : undefined)
  signal.throwIfAborted()
  const verdict = entry && verdictOn(exchange, entry)
  if (entry && verdict !== 'validate') {
    if (verdict === 'refresh' && !demands.onlyIfCached) refresh(exchange, slot, entry)
    return replay(exchange, entry.value, entry.tier)
  }

  if (demands.mode === 'only-if-cached') throw new TypeError(`${exchange.address.url} is not in the cache`)
  if (demands.onlyIfCached) return new Response(null, { status: 504, statusText: 'Gateway Timeout' })
  const deadline = new Deadline(call.policy.hardTimeout)
  try {
    return await fromNetwork(exchange, slot, deadline)
  } catch (error) {
    deadline.stop()
    signal.throwIfAborted()
    const standIn = await findStandIn(exchange)
    return standIn ? replay(exchange, standIn.value, standIn.tier) : fallBack(exchange, error)
  }
}

function refresh(exchange: Exchange, slot: Slot, entry: StoredEntry): void {
  let { request } = exchange
  // The readable copy that answered was fetched with CORS, and only that can bring another.
  if (wantsOpaque(request) && !entry.value.opaqueId) {
    const { referrer, referrerPolicy } = request
    const headers = request.destination ? undefined : request.headers
    request = new Request(request.url, { headers, referrer, referrerPolicy })
  }
  const deadline = new Deadline(exchange.policy.hardTimeout)
  const turn = load({ ...exchange, request, purpose: 'refresh' }, slot, deadline.signal)
  finishBehind(exchange, turn, deadline)
}

/** Lets a download that nobody waits for run to its end, or to its deadline. */
function finishBehind(exchange: Exchange, answer: Promise<Partial<Answer>>, deadline: Deadline): void {
  const finished = deadline.coverBackground(abandon(answer))
  exchange.keepAlive?.(finished)
}

/** The network's response, or a stand-in if that is late or no good. */
async function fromNetwork(exchange: Exchange, slot: Slot, deadline: Deadline): Promise<Response> {
  const { policy } = exchange
  const answer = consult(exchange, slot, deadline.signal)
  const late = await outlasts(answer, policy.networkTimeout)
  const standIn =
    (late ? await findStandIn(exchange) : undefined) ?? (await findBetter(exchange, (await answer).response))
  if (standIn) {
    finishBehind(exchange, answer, deadline)
    return replay(exchange, standIn.value, standIn.tier)
  }

  const { response, arrived } = deadline.coverBody((await answer).response, exchange)
  // Once the caller has the head, nothing else can answer. So if something else could, the body has to be in first.
  if (arrived && (policy.fallback !== undefined || (await findStandIn(exchange)))) {
    await arrived.catch((error: unknown) => {
      discard(response)
      throw error
    })
  }
  return response
}

/** A good stand-in, if the response is an error, or a page where a script or the like was asked for. */
async function findBetter(exchange: Exchange, response: Response): Promise<StoredEntry | undefined> {
  const { policy, request } = exchange
  const mistyped =
    policy.strategy !== 'http' && response.ok && !suitsDestination([...response.headers], request)
  if (!mistyped && !isFailure(response.status, policy)) return undefined
  const standIn = await findStandIn(exchange)
  if (!standIn || standIn.value.status >= 400) return undefined
  return mistyped && !suitsDestination(standIn.value.headers, request) ? undefined : standIn
}

/** Looks afresh, since the entry may have been removed or invalidated while the network was tried. */
async function findStandIn(exchange: Exchange): Promise<StoredEntry | undefined> {
  const { host, demands, policy } = exchange
  const entry = await host.store.search(exchange)
  return entry && mayStandIn(entry, demands, policy, host.now()) ? entry : undefined
}

/** Whether `answer` is still unsettled after `timeout` ms. Rejects if it rejects before that. */
function outlasts(answer: Promise<Answer>, timeout = Infinity): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const cancelTimer = after(timeout, () => resolve(true))
    answer.finally(cancelTimer).then(() => resolve(false), reject)
  })
}
