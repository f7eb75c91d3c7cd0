import { after, defer } from '../util/async.js'
import { check } from '../util/check.js'
import { discard } from './body/responses.js'
import type { Call, Host } from './exchange/exchange.js'
import { respond } from './exchange/respond.js'
import type { Policy } from './options.js'
import type { RequestEvent } from './types.js'

/** How long a preload may take once its event is answered. WebKit cancels it then, and never settles its promise. */
const PRELOAD_GRACE = 3000

/** Answers a fetch event, and keeps its worker alive for whatever goes on after the response. */
export function handle(host: Host, input: RequestEvent, policy: Policy): Promise<Response> {
  check(input?.request instanceof Request, 'event', input, 'a fetch event, or an object with a request')
  const { request, event = input } = input

  const answered = defer()
  const preloading = request.mode === 'navigate' && event.request === request && event.preloadResponse
  let preload = preloading ? awaitPreload(preloading, answered.promise) : undefined
  const takePreload = () => {
    const taken = preload
    preload = undefined
    return taken
  }

  const work: Promise<unknown>[] = []
  const keepAlive: Call['keepAlive'] = promise => work.push(promise)
  const wipeCount = host.wipes.count
  const response = respond(host, { request, policy, intercepted: true, wipeCount, keepAlive, takePreload })
  const finish = async () => {
    answered.resolve()
    // The list may grow meanwhile.
    for (const promise of work) await promise
    if (preload) discard(await takePreload())
  }
  const finished = response.then(finish, finish)
  try {
    event.waitUntil?.(finished)
  } catch {
    // The event is already over, which costs only the guarantee that the worker stays up.
  }
  return response
}

/** The response of navigation preload, or `undefined` if it fails: an ordinary request then gets its turn. */
async function awaitPreload(
  preloading: Promise<unknown>,
  answered: Promise<void>,
): Promise<Response | undefined> {
  const preload = preloading.catch(() => {}) as Promise<Response | undefined>
  const overdue = defer<undefined>()
  void answered.then(() => preload.then(after(PRELOAD_GRACE, () => overdue.resolve(undefined))))
  const response = await Promise.race([preload, overdue.promise])
  if (!response) void preload.then(discard)
  // Firefox resolves to this where others reject.
  return response?.type === 'error' ? undefined : response
}
