import { CacheLoadError, type CacheError } from '../../errors.js'
import type { Lock } from '../../tabs/locks.js'
import { after, defer, noop } from '../../util/async.js'
import type { Key } from '../../util/key.js'
import { History } from '../changes/history.js'
import type { Parts } from '../parts.js'
import { isFresh, isPastTtl, isWithin, type Tier } from '../values/freshness.js'
import type { Item } from '../values/item.js'
import type { Found, Held } from '../view/view.js'
import type { Flight } from './flight.js'
import type { Flights } from './flights.js'
import type { Request, Result } from './request.js'

export type CallNeeds = Pick<Parts, 'settings' | 'counters' | 'feed' | 'locks' | 'store' | 'view'>

/** `'refreshing'`: the caller has been given a stale value, or one that is not yet committed, and the load goes on. */
type State = 'waiting' | 'refreshing' | 'ended'

const never = (): Promise<never> => new Promise(noop)

/**
 * One caller's load: which value it gets, and when. It looks at the disk, and on a miss joins or starts a flight,
 * which is one run of a loader that callers share. Its history tells whether the key has changed since the call.
 */
export class Call {
  readonly key: Key
  /** Resolves once any refresh behind the result, and its commit, are over. It never rejects. */
  readonly work: Promise<void>
  readonly #needs: CallNeeds
  readonly #flights: Flights
  readonly #request: Request
  readonly #history: History
  readonly #result = defer<Result>()
  /** The flights that it keeps from being aborted. */
  readonly #entered = new Set<Flight>()
  #state: State = 'waiting'
  /** Its own flight, which takes over its history and lock. */
  #started?: Flight
  #lock?: Lock
  #cancelSoftTimeout = noop

  /** `held` is what memory has for the key, which is not fresh. */
  constructor(needs: CallNeeds, flights: Flights, key: Key, request: Request, held: Held) {
    this.key = key
    this.#needs = needs
    this.#flights = flights
    this.#request = request
    const running = flights.joinable(key)
    const modified = Number(request.options.newerThan ?? -Infinity)
    // The source changed under that loader, so its result must not be stored with a later mtime.
    if (running && running.startedAt < modified && modified <= needs.settings.now()) running.history.outdate()
    this.#history = new History(needs.feed, key)
    this.#history.addTags(request.options.tags)
    const end = (reason?: unknown): void => this.end(reason)
    this.work = this.#run(held, running).then(end, end)
  }

  get result(): Promise<Result> {
    return this.#result.promise
  }

  get isAnswered(): boolean {
    return this.#state !== 'waiting'
  }

  /** Lets go of everything, when the work is done or called off. A caller that still waits is rejected. */
  end(reason: unknown): void {
    if (this.#state === 'ended') return
    if (this.#state === 'waiting') this.#result.reject(reason)
    this.#state = 'ended'
    this.#cancelSoftTimeout()
    this.#releaseLock()
    if (!this.#started) this.#history.close()
    for (const flight of this.#entered) flight.leave(this, reason)
    this.#request.batch?.goOnWithout()
  }

  async #run(held: Held, running: Flight | undefined): Promise<void> {
    const { settings, counters, store, view } = this.#needs
    const { options } = this.#request
    const { key } = this
    const revalidating = options.forceRefresh ? 0 : options.staleWhileRevalidate
    if (this.#standsIn(held, revalidating)) this.#serve(held, 'memory')
    else this.#startSoftTimeout()

    // Whether a flight may be joined is known only after catching up, and it may end before that.
    if (running && !running.history.changed) this.#enter(running)
    const loading = [...this.#entered].find(flight => flight.startedAt < Infinity)
    const stopEntering = this.#flights.onStart(key, flight => {
      if (!this.#hasEnded()) this.#enter(flight)
    })
    // Asking for the lock alongside the look saves a round trip. No commit can land while the look's transaction is
    // open, so if the lock has come by the time of its answer, the look has seen all that earlier holders stored.
    if (!running && this.#isLikelyMiss(held)) this.#lock = this.#requestLock()
    let hadLock = false
    const onLook = (tags: readonly string[]): void => {
      this.#history.looked(tags)
      hadLock = this.#lock?.state === 'turn'
    }
    const found = await view.look(key, onLook, () => this.#lock?.state === 'asking')
    stopEntering()
    if (this.#hasEnded()) return
    const { sealed, outage } = store.health
    const mayHideDeletion = !sealed && !outage
    let candidates = [...this.#entered]
    if (loading && mayHideDeletion) {
      // A full disk takes deletions but no row that tells of them, and one may have come after that loader began.
      this.#flights.close(loading)
      candidates = candidates.filter(flight => flight !== loading)
    }

    const { item, tier } = found
    if (item && !options.forceRefresh && isFresh(settings, item, options, tier))
      return this.#serve(item, tier)
    if (this.#standsIn(item, revalidating)) this.#serve(item, tier)
    if (
      item &&
      !options.forceRefresh &&
      this.#flights.backoff.isPausing(key, item.mtime, options.errorBackoff)
    ) {
      if (this.isAnswered || this.#standsIn(item, options.staleIfError)) return this.#serve(item, tier)
    }
    if (!this.isAnswered) counters.count('misses')

    try {
      const flight = await this.#share(candidates, hadLock ? found : undefined)
      if (!flight) return
      this.#answer(await this.#resultOf(flight))
      await flight.ended
    } catch (error) {
      await this.#recover(error, item)
      throw error
    }
  }

  #isLikelyMiss(held: Held): boolean {
    const { settings, store } = this.#needs
    const { forceRefresh, staleWhileRevalidate } = this.#request.options
    // Memory has a stale value, or knows that the key is being removed.
    if (held !== undefined) return true
    const entry = store.lastSeen(this.key)
    // It is `undefined` while the list of keys is loading, and `null` if the key is not in it.
    if (!entry) return entry === null
    return !!forceRefresh || (!staleWhileRevalidate && isPastTtl(settings, entry))
  }

  /** With no disk, other contexts could not read the result, so they are not made to wait for it. */
  #requestLock(): Lock | undefined {
    const { locks, store } = this.#needs
    if (store.health.outage || this.#history.changed) return undefined
    return locks.request('load', this.key, true, this.#request.batch?.goOnWithout)
  }

  #releaseLock(): void {
    this.#lock?.release()
    this.#lock = undefined
  }

  /** Joins flights that no change separates from this call, or starts one. Resolves to the one that answers it. */
  async #share(candidates: Flight[], foundWithLock: Found | undefined): Promise<Flight | undefined> {
    const isRecent = (flight?: Flight): flight is Flight =>
      !!flight && !flight.history.changedBefore(this.#history)
    /** A stuck flight may still answer this call, but no longer fail it. */
    const lateAnswers: Promise<Flight>[] = []
    const answerOf = (flight: Flight): Promise<Flight> => this.#resultOf(flight).then(() => flight)

    let other = [...candidates, this.#flights.joinable(this.key)].find(isRecent)
    while (other) {
      foundWithLock = undefined
      this.#releaseLock()
      this.#enter(other)
      this.#request.batch?.goOnWithout()
      const first = await Promise.race([...lateAnswers, answerOf(other), other.overdue])
      if (this.#hasEnded()) return undefined
      // Only its result shows all of a flight's tags, and one of them may have been removed before this call.
      if (first && isRecent(first)) return first
      if (first) this.#flights.close(first)
      else lateAnswers.push(answerOf(other).then(flight => (isRecent(flight) ? flight : never()), never))
      other = [this.#flights.joinable(this.key)].find(isRecent)
    }

    // After waiting out one stuck loader, there is no time left to wait for a lock.
    const lock = this.#lock ?? (lateAnswers.length > 0 ? undefined : this.#requestLock())
    this.#lock = undefined
    const departure = { request: this.#request, history: this.#history, lock, found: foundWithLock }
    this.#started = this.#flights.start(departure, this)
    this.#entered.add(this.#started)
    return Promise.race([...lateAnswers, answerOf(this.#started)])
  }

  /** Lets a stale value stand in for a failure, which then only listeners see. */
  async #recover(error: unknown, found: Item | undefined): Promise<void> {
    const { staleIfError } = this.#request.options
    if (error instanceof CacheLoadError && staleIfError) {
      const stale = this.#history.changed ? (await this.#needs.view.read(this.key, 'peek')).item : found
      if (this.#standsIn(stale, staleIfError)) this.#answer(stale)
    }
    if (this.#state === 'refreshing') [...this.#entered].at(-1)!.report(error as CacheError)
  }

  #startSoftTimeout(): void {
    // It looks afresh, since a value that has been removed meanwhile stands in for nothing.
    const giveStale = (): unknown =>
      this.#needs.view.find(this.key, 'peek', ({ item }) => {
        if (this.#standsIn(item, Infinity)) this.#answer(item)
      })
    this.#cancelSoftTimeout = after(this.#request.options.softTimeout ?? Infinity, giveStale)
  }

  #standsIn(item: Held, window: number | undefined): item is Item {
    return item?.value !== undefined && isWithin(this.#needs.settings, item, this.#request.options, window)
  }

  #resultOf(flight: Flight): Promise<Result> {
    return this.#request.options.writeBehind ? flight.earlyResult : flight.result
  }

  #enter(flight: Flight): void {
    this.#entered.add(flight)
    flight.enter(this)
  }

  #serve(item: Item, tier: Tier): void {
    if (!this.isAnswered) this.#needs.view.served(this.key, tier)
    this.#answer(item)
  }

  #answer(result: Result): void {
    if (this.isAnswered) return
    this.#state = 'refreshing'
    this.#cancelSoftTimeout()
    this.#result.resolve(result)
  }

  #hasEnded(): boolean {
    return this.#state === 'ended'
  }
}
