import { CacheError, CacheLoadError, type LoadContext } from '../../index.js'
import type { Arrival, Slot } from '../store/response-store.js'
import type { StoredResponse } from '../store/stored-response.js'
import { WIPED } from '../store/wipes.js'
import { download } from './download.js'
import type { Exchange } from './exchange.js'
import { onAbort } from './record.js'

/** How a request's turn at its key came out. */
export type Turn =
  /** It went to the network itself. `done` resolves once the load is over: to the reason, if it stored nothing. */
  | { response: Response; done: Promise<unknown> }
  /** Another request did, here or in another context, and got `shared` if that was worth storing. */
  | { response?: undefined; shared: StoredResponse | undefined; failed: boolean }

/**
 * Runs one download for a key across all contexts, inside the tiered cache's `load`, which keeps the result
 * from being stored over a removal or an invalidation made meanwhile. Rejects if this request's own download fails.
 */
export function load(exchange: Exchange, slot: Slot): Promise<Turn> {
  const { host, request, policy, address, purpose } = exchange
  const { store } = host
  const caller = new AbortController()
  const network = new AbortController()
  let leading = false
  let wantedByCache = true
  let notStored: unknown

  // The download goes on while the caller wants it, or other requests are waiting for it to be stored.
  const stopIfUnwanted = () => {
    if (caller.signal.aborted && !wantedByCache) network.abort(caller.signal.reason)
  }
  const release = () => {
    wantedByCache = false
    stopIfUnwanted()
  }
  onAbort(caller.signal, stopIfUnwanted)
  if (purpose !== 'refresh') onAbort(request.signal, () => caller.abort(request.signal.reason))

  return new Promise<Turn>((resolve, reject) => {
    const arrival: Arrival = { id: Math.random() }
    let committed: Promise<void> | undefined
    onAbort(caller.signal, () => reject(caller.signal.reason))

    const onEnd = () => {
      store.arrivals.set(slot.key, arrival)
      arrival.ending = done.then(() => {
        if (store.arrivals.get(slot.key) === arrival) store.arrivals.delete(slot.key)
      })
    }
    const deliver = (response: Response) => {
      store.arrivals.set(slot.key, arrival)
      resolve({ response, done })
    }

    const loader = async (_: string, context: LoadContext<StoredResponse>) => {
      const stale = context.stale as Slot['entry']
      const entry = stale && store.matches(stale.value, exchange) ? stale : undefined
      // What was served had just been removed, perhaps by a logout, and a refresh must not bring it back.
      if (purpose === 'refresh' && !entry) return void context.skipStore()
      leading = true
      onAbort(context.signal, release)
      try {
        const onCancel = (reason: unknown) => caller.abort(reason)
        const line = { signal: network.signal, callerSignal: caller.signal, onCancel, onEnd, deliver }
        const result = await download(exchange, entry, line)
        if ('stored' in result) {
          // Word of another context's wipe may come after the wipe itself, and so after this load began.
          if (host.wipes.since(exchange.wipeCount, address.tags)) {
            notStored = WIPED
            return void context.skipStore()
          }
          context.setTags(result.tags)
          return { ...result.stored, id: arrival.id }
        }
        notStored = result.reason
        if (!(entry && result.supersedes)) context.skipStore()
        return undefined
      } catch (error) {
        notStored = error
        onEnd()
        reject(error)
        throw error
      } finally {
        release()
      }
    }

    const loading = store.cache.load(slot.key, loader, {
      signal: caller.signal,
      tags: [...address.tags, ...(typeof policy.tags === 'function' ? [] : (policy.tags ?? []))],
      pinned: purpose === 'prefetch' || undefined,
      // Whatever has been stored since the lookup is worth a look before going to the network.
      isFresh: entry => entry.value.id !== slot.storedId,
      waitUntil: work => void (committed = work),
    })
    const done: Promise<unknown> = loading
      .then(
        shared => leading || resolve({ shared, failed: false }),
        (error: unknown) => {
          const failed = error instanceof CacheLoadError
          if (!failed && !caller.signal.aborted) store.fail(error)
          if (!leading) resolve({ shared: undefined, failed })
          else if (error instanceof CacheError) notStored ??= error
        },
      )
      .then(() => committed)
      .then(() => notStored)
    exchange.keepAlive?.(done)
  })
}
