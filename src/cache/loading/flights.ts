import { CacheLoadError } from '../../errors.js'
import type { Key } from '../../util/key.js'
import { Backoff } from './backoff.js'
import { Flight, type Departure, type FlightNeeds } from './flight.js'

/** The flight that a new load of each key may join, and how the last ones went. */
export class Flights {
  readonly #needs: FlightNeeds
  readonly #joinable = new Map<Key, Flight>()
  readonly #onStart = new Map<Key, Set<(flight: Flight) => void>>()
  readonly backoff: Backoff

  constructor(needs: FlightNeeds) {
    this.#needs = needs
    this.backoff = new Backoff(needs.settings.now)
  }

  joinable(key: Key): Flight | undefined {
    return this.#joinable.get(key)
  }

  /** Keeps later loads out of a flight. */
  close(flight: Flight): void {
    if (this.#joinable.get(flight.history.key) === flight) this.#joinable.delete(flight.history.key)
  }

  /** Tells `listener` of each flight that starts for a key. Returns a function that stops it. */
  onStart(key: Key, listener: (flight: Flight) => void): () => void {
    const listeners = this.#onStart.get(key) ?? new Set()
    this.#onStart.set(key, listeners.add(listener))
    return () => {
      listeners.delete(listener)
      if (listeners.size === 0) this.#onStart.delete(key)
    }
  }

  start(departure: Omit<Departure, 'onClosed'>, caller: object): Flight {
    const { key } = departure.history
    const flight: Flight = new Flight(
      this.#needs,
      { ...departure, onClosed: () => this.close(flight) },
      caller,
    )
    this.#joinable.set(key, flight)
    for (const listener of this.#onStart.get(key) ?? []) listener(flight)
    flight.result.then(
      () => this.backoff.succeeded(key),
      error => {
        if (error instanceof CacheLoadError) this.backoff.failed(key)
      },
    )
    return flight
  }
}
