import { CacheLoadError } from '../../errors.js'
import type { Key } from '../../util/key.js'
import { Backoff } from './backoff.js'
import { Flight, type Departure, type FlightNeeds } from './flight.js'

/** The flight that a new load of each key may join, and how the last ones went. */
export class Flights {
  readonly #needs: FlightNeeds
  readonly #joinable = new Map<Key, Flight>()
  /** The keys whose first caller has asked for the lock, and has yet to hear whether it is free. */
  readonly #askingForLock = new Map<Key, Promise<unknown>>()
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

  start(departure: Omit<Departure, 'onClosed'>, caller: object): Flight {
    const { key } = departure.history
    const flight: Flight = new Flight(
      this.#needs,
      { ...departure, onClosed: () => this.close(flight) },
      caller,
    )
    this.#joinable.set(key, flight)
    flight.result.then(
      () => this.backoff.succeeded(key),
      error => {
        if (error instanceof CacheLoadError) this.backoff.failed(key)
      },
    )
    return flight
  }

  /** What a new load must wait for, so as not to get ahead of an earlier one. */
  lockAnswer(key: Key): Promise<unknown> | undefined {
    return this.#askingForLock.get(key)
  }

  async awaitLockAnswer<T>(key: Key, answer: Promise<T>): Promise<T> {
    this.#askingForLock.set(key, answer)
    const answered = await answer
    this.#askingForLock.delete(key)
    return answered
  }
}
