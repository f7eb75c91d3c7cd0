import { check } from '../util/check.js'
import { discard } from './body/responses.js'
import { Deadline } from './exchange/deadline.js'
import type { Call, Host } from './exchange/exchange.js'
import { respond } from './exchange/respond.js'
import type { Policy } from './options.js'
import { untilAborted } from './signals.js'
import type { RequestEvent } from './types.js'

/** Answers a fetch event, and keeps its worker alive for whatever goes on after the response. */
export function handle(host: Host, input: RequestEvent, policy: Policy): Promise<Response> {
  check(input?.request instanceof Request, 'event', input, 'a fetch event, or an object with a request')
  const { request, event = input } = input

  const hasPreload = request.mode === 'navigate' && event.request === request
  let preload = hasPreload && event.preloadResponse ? unlessFailed(event.preloadResponse) : undefined
  const takePreload = () => {
    const taken = preload
    preload = undefined
    return taken
  }

  const work: Promise<unknown>[] = []
  const keepAlive: Call['keepAlive'] = promise => work.push(promise)
  const response = respond(host, {
    request,
    policy,
    intercepted: true,
    wipeCount: host.wipes.count,
    keepAlive,
    takePreload,
  })
  const finish = async () => {
    // The list may grow meanwhile.
    for (const promise of work) await promise
    if (preload) await dropPreload(preload, policy)
  }
  const finished = response.then(finish, finish)
  try {
    event.waitUntil?.(finished)
  } catch {
    // The event is already over, which costs only the guarantee that the worker stays up.
  }
  return response
}

/** If a preload fails, an ordinary request gets its turn. Firefox then resolves to `Response.error()`; others reject. */
async function unlessFailed(preload: Promise<unknown>): Promise<Response | undefined> {
  const response = (await preload.catch(() => {})) as Response | undefined
  return response?.type === 'error' ? undefined : response
}

/** The browser complains of a preload that is still under way when its event ends. */
function dropPreload(preload: Promise<Response | undefined>, { hardTimeout }: Policy): Promise<void> {
  const deadline = new Deadline(hardTimeout)
  return deadline.coverBackground(untilAborted(preload.then(discard), deadline.signal).catch(() => {}))
}
