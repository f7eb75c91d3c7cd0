import { noop } from '../../util/async.js'
import type { Key } from '../../util/key.js'
import { withDefaults } from '../settings.js'
import type { Loader, LoadOptions } from '../types/loader.js'
import { isFresh } from '../values/freshness.js'
import type { Item } from '../values/item.js'
import { Call, type CallNeeds } from './call.js'
import type { FlightNeeds } from './flight.js'
import { Flights } from './flights.js'
import type { Gathering } from './request.js'

type Options = LoadOptions<unknown> | undefined

/** The loads running in one context. */
export class Loads {
  readonly #needs: CallNeeds & FlightNeeds
  readonly #flights: Flights
  readonly #calls = new Set<Call>()

  constructor(needs: CallNeeds & FlightNeeds) {
    this.#needs = needs
    this.#flights = new Flights(needs)
  }

  /** The fresh item that memory holds, or else the call that will get one. */
  start(key: Key, loader: Loader<unknown>, given: Options, batch?: Gathering): Item | Call {
    const { settings, view } = this.#needs
    given?.signal?.throwIfAborted()
    const held = view.held(key, 'use')
    if (held && !given?.forceRefresh && isFresh(settings, held, given)) {
      view.served(key, 'memory')
      batch?.goOnWithout()
      return held
    }

    const options = withDefaults(settings as LoadOptions<unknown>, given)
    const call = new Call(this.#needs, this.#flights, key, { loader, options, batch }, held)
    this.#calls.add(call)
    void call.work.then(() => this.#calls.delete(call))
    if (given?.signal) endOnAbort(call, given.signal)
    try {
      given?.waitUntil?.(call.work)
    } catch {
      // An event that has ended cannot be extended, which is no reason to fail the load.
    }
    return call
  }

  /** Ends every load, and so aborts their loaders. */
  abortAll(reasonFor: (key: Key) => unknown): void {
    for (const call of [...this.#calls]) call.end(reasonFor(call.key))
  }
}

/** A refresh that goes on behind an answer is no longer the caller's to abort. */
function endOnAbort(call: Call, signal: AbortSignal): void {
  const onAbort = (): void => {
    if (!call.isAnswered) call.end(signal.reason)
  }
  signal.addEventListener('abort', onAbort)
  void call.result.catch(noop).then(() => signal.removeEventListener('abort', onAbort))
}
