import { CacheError, CacheLoadError, type LoadContext } from '../../index.js'
import { defer } from '../../util/async.js'
import { strongValidator } from '../policy/conditions.js'
import { follow, onAbort } from '../signals.js'
import { receiptFor, receiptKey } from '../store/parts.js'
import type { Slot } from '../store/response-store.js'
import type { StoredEntry, StoredResponse } from '../store/stored-response.js'
import { WIPED } from '../store/wipes.js'
import type { Refusal } from './admit.js'
import { download, type Admitted, type Line } from './download.js'
import { isRangeRequest, type Exchange } from './exchange.js'

/** How a request's turn at its key came out. */
export type Turn =
  /** It went to the network itself. `done` resolves once the load is over: to the reason, if it stored nothing. */
  | { response: Response; done: Promise<unknown> }
  /** Another request did, here or in another context, and got `shared` if that was worth storing. */
  | { response?: undefined; shared: StoredResponse | undefined; failed: boolean }

/**
 * Runs one download for a key across all contexts, inside the tiered cache's `load`, which keeps the result from being
 * stored over a removal or an invalidation made meanwhile. Rejects if this request's own download fails, if its caller
 * aborts, or at `deadline`.
 */
export function load(exchange: Exchange, slot: Slot, deadline: AbortSignal): Promise<Turn> {
  return new Load(exchange, slot, deadline).turn.promise
}

class Load {
  readonly turn = defer<Turn>()
  readonly #exchange: Exchange
  readonly #slot: Slot
  /** The id of the response, if it is stored. */
  readonly #id = Math.random()
  /** A range request shares no download and waits for none, so it loads a receipt under a key of its own. */
  readonly #ranged: boolean
  readonly #caller = new AbortController()
  readonly #network = new AbortController()
  readonly #done: Promise<unknown>
  /** Whether this request's own loader has been called. */
  #leading = false
  /** Whether other requests may be waiting for the download, which then goes on without its caller. */
  #awaited: boolean
  #stopWatching: (() => void) | undefined
  #admitted: Admitted | undefined
  #whyNotStored: unknown

  constructor(exchange: Exchange, slot: Slot, deadline: AbortSignal) {
    this.#exchange = exchange
    this.#slot = slot
    this.#ranged = isRangeRequest(exchange)
    this.#awaited = !this.#ranged

    const caller = this.#caller
    onAbort(caller.signal, () => {
      this.turn.reject(caller.signal.reason)
      this.#stopIfUnwanted()
    })
    if (exchange.purpose !== 'refresh') follow(caller, exchange.request.signal)
    follow(caller, deadline)
    follow(this.#network, deadline)

    this.#done = this.#run()
    exchange.keepAlive?.(this.#done)
  }

  /** Resolves to the reason, if nothing was stored. Never rejects. */
  async #run(): Promise<unknown> {
    const { host, policy, address, purpose } = this.#exchange
    const { store } = host
    const { key, storedId } = this.#slot
    const ownTags = typeof policy.tags === 'function' ? [] : (policy.tags ?? [])
    let committed: Promise<void> | undefined
    // A prefetch has to store, so it cannot go on by itself.
    if (purpose !== 'prefetch' && !this.#ranged) {
      this.#stopWatching = store.arrivals.onOpenEnded(key, () => this.#stopWaiting())
    }

    try {
      const loadKey = this.#ranged ? receiptKey(key, this.#id) : key
      const shared = await store.cache.load(loadKey, (_, context) => this.#lead(context), {
        // A part is worth storing after its caller has left.
        signal: this.#ranged ? undefined : this.#caller.signal,
        tags: [...address.tags, ...(address.alias ? [address.alias] : []), ...ownTags],
        pinned: purpose === 'prefetch' || undefined,
        // Whatever has been stored since the lookup is worth a look before going to the network.
        isFresh: entry => entry.value.id !== storedId,
        waitUntil(work) {
          committed = work
        },
      })
      if (!this.#leading) this.turn.resolve({ shared, failed: false })
    } catch (error) {
      const failed = error instanceof CacheLoadError
      if (!failed && !this.#caller.signal.aborted) store.fail(error)
      if (!this.#leading) this.turn.resolve({ shared: undefined, failed })
      else if (error instanceof CacheError) this.#whyNotStored ??= error
    }

    this.#stopWatching?.()
    // Another request's download may never end.
    if (this.#leading) await committed
    if (this.#ranged && this.#admitted) await this.#redeem(this.#admitted).catch(store.fail)
    return this.#whyNotStored
  }

  /** The loader. */
  async #lead(context: LoadContext<StoredResponse>): Promise<StoredResponse | undefined> {
    const { host, purpose } = this.#exchange
    this.#stopWatching?.()
    const stale = this.#ranged ? this.#slot.entry : (context.stale as StoredEntry | undefined)
    const entry = stale && host.store.matches(stale.value, this.#exchange) ? stale : undefined
    // What was served had just been removed, perhaps by a logout, and a refresh must not bring it back.
    if (purpose === 'refresh' && !entry) {
      context.skipStore()
      return undefined
    }

    this.#leading = true
    const nobodyWaits = () => {
      this.#awaited = false
      this.#stopIfUnwanted()
    }
    onAbort(context.signal, nobodyWaits)
    try {
      const result = await download(this.#exchange, entry, this.#line())
      return 'reason' in result ? await this.#refuse(result, entry, context) : this.#accept(result, context)
    } catch (error) {
      this.#whyNotStored = error
      host.store.arrivals.end(this.#slot.key, this.#id, this.#done)
      this.turn.reject(error)
      throw error
    } finally {
      nobodyWaits()
    }
  }

  #line(): Line {
    const { arrivals } = this.#exchange.host.store
    const { key } = this.#slot
    return {
      signal: this.#network.signal,
      callerSignal: this.#caller.signal,
      onCancel: reason => this.#caller.abort(reason),
      onEnd: () => arrivals.end(key, this.#id, this.#done),
      onOpenEnded: ended => {
        if (!this.#ranged) arrivals.markOpenEnded(key, ended)
      },
      deliver: response => {
        arrivals.begin(key, this.#id)
        this.turn.resolve({ response, done: this.#done })
      },
    }
  }

  #accept(admitted: Admitted, context: LoadContext<StoredResponse>): StoredResponse | undefined {
    const { host, wipeCount, address, keepAlive } = this.#exchange
    const released = this.#done.then(admitted.release)
    keepAlive?.(released)
    // Word of another context's wipe may come after the wipe itself, and so after this load began.
    if (host.wipes.since(wipeCount, address.tags)) {
      this.#whyNotStored = WIPED
      context.skipStore()
      return undefined
    }
    this.#admitted = admitted
    context.setTags(admitted.tags)
    const stored = { ...admitted.response, id: this.#id }
    return this.#ranged ? receiptFor(stored) : stored
  }

  async #refuse(
    { reason, stored }: Refusal,
    entry: StoredEntry | undefined,
    context: LoadContext<StoredResponse>,
  ): Promise<undefined> {
    const { cache, fail } = this.#exchange.host.store
    this.#whyNotStored = reason
    // A loader that returns nothing removes what is under its key.
    if (entry && stored === 'remove' && !this.#ranged) return undefined
    context.skipStore()
    if (entry && stored === 'remove') await cache.delete(entry.key).catch(fail)
    if (entry && stored === 'expire') await cache.expire(entry.key).catch(fail)
    return undefined
  }

  async #redeem({ response, tags }: Admitted): Promise<void> {
    const { cache, parts } = this.#exchange.host.store
    const { key, entry } = this.#slot
    const validatorOf = ({ headers, freshness }: Admitted['response']) =>
      strongValidator(headers, freshness.responseTime)
    // A part of another version shows that the whole is outdated.
    if (entry && response.status === 206 && validatorOf(response) !== validatorOf(entry.value)) {
      await cache.expire(key)
    }
    await parts.redeem(key, { ...response, id: this.#id }, tags)
  }

  #stopWaiting(): void {
    this.turn.resolve({ shared: undefined, failed: false })
    this.#caller.abort()
  }

  #stopIfUnwanted(): void {
    if (this.#caller.signal.aborted && !this.#awaited) this.#network.abort(this.#caller.signal.reason)
  }
}
