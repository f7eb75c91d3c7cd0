import { CacheLoadError, type CacheError } from '../errors.js'
import { after, defer, noop } from '../util/async.js'
import type { Key } from '../util/key.js'
import { Backoff } from './backoff.js'
import type { Core } from './core.js'
import type { Fence } from './fences.js'
import { Flight, type Options, type Result } from './flight.js'
import { isFresh, isWithin, type Tier } from './freshness.js'
import { valueOf, type Item } from './item.js'
import { find, lookup } from './lookup.js'
import { withDefaults } from './settings.js'
import type { Loader } from './types/loader.js'

/** One caller's load. It may be answered with a stale value, and go on behind. */
interface Call {
  fence: Fence
  loader: Loader<unknown>
  options: Options
  onWait: () => void
  /** The flights that it keeps from being aborted. */
  flights: Set<Flight>
  answered: boolean
  answer: (result: Result) => void
  /** Rejects the caller if it still waits, and lets go of everything. */
  end: (reason?: unknown) => void
  cancelSoftTimeout?: () => void
}

/** The loads running in one context: which caller gets which value, and when. */
export class Loads {
  readonly #core: Core
  readonly #backoff: Backoff
  readonly #calls = new Set<Call>()
  readonly #flights = new Map<Key, Flight>()

  constructor(core: Core) {
    this.#core = core
    this.#backoff = new Backoff(core.settings.now)
  }

  /** `onWait` is called when it is clear that the loader will not be called straight away, if at all. */
  async load(key: Key, loader: Loader<unknown>, given?: Options, onWait = noop): Promise<unknown> {
    const core = this.#core
    const { settings } = core
    const signal = given?.signal
    signal?.throwIfAborted()
    const held = core.trusted(key, true)
    if (held && !given?.forceRefresh && isFresh(settings, held, given)) {
      core.served(key, 'memory')
      onWait()
      return valueOf(settings, held)
    }

    const { promise, resolve, reject } = defer<Result>()
    const onAbort = (): void => call.end(signal!.reason)
    const call: Call = {
      fence: core.fences.open(key),
      loader,
      options: withDefaults(settings as Options, given),
      onWait,
      flights: new Set(),
      answered: false,
      answer: result => {
        call.answered = true
        call.cancelSoftTimeout?.()
        signal?.removeEventListener('abort', onAbort)
        resolve(result)
      },
      end: reason => {
        if (!this.#calls.delete(call)) return
        reject(reason)
        call.answer(undefined!)
        core.fences.close(call.fence)
        for (const flight of call.flights) flight.leave(reason)
        onWait()
      },
    }
    this.#calls.add(call)
    signal?.addEventListener('abort', onAbort)
    const work = this.#run(call, held).then(call.end, call.end)
    try {
      given?.waitUntil?.(work)
    } catch {
      // An event that has ended cannot be extended, which is no reason to fail the load.
    }
    return valueOf(settings, await promise)
  }

  /** Ends every load, and so aborts their loaders. */
  abortAll(reasonFor: (key: Key) => CacheError): void {
    for (const call of [...this.#calls]) call.end(reasonFor(call.fence.key))
  }

  async #run(call: Call, held?: Item | null): Promise<void> {
    const core = this.#core
    const { settings } = core
    const { fence, options } = call
    const { key } = fence
    const serve = (item: Item, tier: Tier): void => {
      if (!call.answered) core.served(key, tier)
      call.answer(item)
    }
    const standsIn = (item: Item | null | undefined, window?: number): item is Item =>
      item?.value !== undefined && isWithin(settings, item, options, window)
    const revalidating = options.forceRefresh ? 0 : options.staleWhileRevalidate

    fence.addTags(options.tags)
    if (standsIn(held, revalidating)) serve(held, 'memory')
    else {
      // It looks afresh, since a value that has been removed meanwhile stands in for nothing.
      const giveStale = (): unknown =>
        find(core, key, 'peek', ({ item }) => standsIn(item, Infinity) && call.answer(item))
      call.cancelSoftTimeout = after(options.softTimeout ?? Infinity, giveStale)
    }
    // Whether the running flight may be joined is known only after catching up, and it may end before that.
    const running = this.#flights.get(key)
    if (running) {
      const modified = +(options.newerThan ?? -Infinity)
      // The source changed under it, so its result must not be stored with a later mtime.
      if (running.startedAt < modified && modified <= settings.now()) running.fence.hit(++core.fences.changes)
      if (running.failed) running.joinable = false
      if (running.joinable && !running.fence.broken) this.#enter(call, running)
    }
    const began = running && running.startedAt < Infinity
    const { item, tier } = await lookup(core, key, 'use', fence)
    // With the seal broken, nothing tells whether the key was deleted since that loader began.
    const { head, sealed } = core.disk.replica
    if (began && head && !sealed && !core.disk.outage) running.joinable = false
    if (!this.#calls.has(call)) return
    if (item && !options.forceRefresh && isFresh(settings, item, options, tier)) return serve(item, tier)

    if (standsIn(item, revalidating)) serve(item, tier)
    const pausing =
      item && !options.forceRefresh && this.#backoff.isPausing(key, item.mtime, options.errorBackoff)
    if (pausing && (call.answered || standsIn(item, options.staleIfError))) return serve(item, tier)
    if (!call.answered) core.counts.misses++

    try {
      call.answer(await this.#share(call, running))
    } catch (error) {
      if (error instanceof CacheLoadError && options.staleIfError) {
        const stale = fence.broken ? (await lookup(core, key, 'peek')).item : item
        if (standsIn(stale, options.staleIfError)) call.answer(stale)
      }
      // No caller will see this failure, so listeners do, once.
      const flight = [...call.flights].at(-1)!
      if (call.answered && this.#calls.has(call) && !flight.reported) {
        flight.reported = true
        core.emit('error', error as CacheError)
      }
      throw error
    }
  }

  /** Joins a flight that no change separates from this call, or starts one. */
  async #share(call: Call, running?: Flight): Promise<Result> {
    const { fences } = this.#core
    const { fence } = call
    const joinedAt = fences.changes
    // A change that broke this call's own fence came after the call, and so is no reason to stay out.
    const isRecent = ({ fence: { brokenAt } }: Flight): boolean =>
      brokenAt > joinedAt || brokenAt >= fence.brokenAt
    const canJoin = (flight?: Flight): flight is Flight => !!flight?.joinable && isRecent(flight)

    for (let waits: Promise<[Flight, Result]>[] = []; this.#calls.has(call); running = undefined) {
      const other = [running, this.#flights.get(fence.key)].find(canJoin)
      // After waiting out one stuck loader, there is no time left to wait for a lock.
      const flight = other ?? this.#start(call, waits.length ? undefined : call.onWait)
      this.#enter(call, flight)
      if (other) call.onWait()
      waits.push(flight.result.then(result => [flight, result]))
      const first = await Promise.race(other ? [...waits, other.overdue.promise] : waits)
      if (!first) {
        // The stuck flight may still answer this call, but no longer fail it.
        waits = waits.map(wait => wait.catch(() => defer<never>().promise))
        continue
      }
      // Only its result shows all of a flight's tags, and one of them may have been removed before this call.
      fence.addTags(first[1].tags)
      if (isRecent(first[0])) return first[1]
      first[0].joinable = false
      waits = []
    }
    return { value: undefined }
  }

  #enter(call: Call, flight: Flight): void {
    if (call.flights.size < call.flights.add(flight).size) flight.enter()
  }

  #start({ fence, loader, options }: Call, onWait?: () => void): Flight {
    const { key } = fence
    const flight = new Flight(this.#core, fence, loader, options, onWait)
    this.#flights.set(key, flight)
    void flight.result
      .then(
        () => this.#backoff.succeeded(key),
        error => error instanceof CacheLoadError && this.#backoff.failed(key),
      )
      .then(() => this.#flights.get(key) === flight && this.#flights.delete(key))
    return flight
  }
}
