import { isExpired, NO_TAGS } from '../../disk/model.js'
import type { CacheError } from '../../errors.js'
import type { Lock } from '../../tabs/locks.js'
import { defer, noop } from '../../util/async.js'
import { sharedTimeout } from '../../util/shared-timeout.js'
import type { History } from '../changes/history.js'
import type { Parts } from '../parts.js'
import { withDefaults } from '../settings.js'
import { isFresh, suits } from '../values/freshness.js'
import { createItem, inherited, type Item } from '../values/item.js'
import { Loans } from '../values/loans.js'
import type { Found } from '../view/view.js'
import { runLoader, type Loaded } from './loader-run.js'
import type { Request, Result } from './request.js'

export type FlightNeeds = Pick<Parts, 'settings' | 'counters' | 'events' | 'codec' | 'view' | 'committer'>

/** How a flight sets out. */
export interface Departure {
  request: Request
  /** The history of the call that starts it, which the flight takes over. */
  history: History
  lock: Lock | undefined
  /** What a look made with the lock already held has found. */
  found: Found | undefined
  /** Called once later loads of the key should no longer join it. */
  onClosed: () => void
}

/** A flight goes through these in order, and may skip to `'ended'` from any. */
type State = 'waiting' | 'loading' | 'storing' | 'ended'

/** One attempt to load a key, shared by this context's callers: wait for the lock, look, run the loader, store. */
export class Flight {
  readonly history: History
  readonly #needs: FlightNeeds
  readonly #departure: Departure
  readonly #result = defer<Result>()
  readonly #writtenBehind = defer<Result>()
  readonly #overdue = defer<undefined>()
  readonly #aborted = defer<never>()
  readonly #controller = new AbortController()
  readonly #callers = new Set<object>()
  /** Resolves once its commit is over too. It never rejects. */
  readonly ended: Promise<void>
  #state: State = 'waiting'
  #startedAt = Infinity
  #isReported = false

  constructor(needs: FlightNeeds, departure: Departure, firstCaller: object) {
    this.#needs = needs
    this.#departure = departure
    this.history = departure.history
    this.#callers.add(firstCaller)
    this.#aborted.promise.catch(noop)
    this.#result.promise.catch(noop)
    this.ended = this.#run()
  }

  get result(): Promise<Result> {
    return this.#result.promise
  }

  /** The result, ahead of its commit if this context is shown it that early. */
  get earlyResult(): Promise<Result> {
    return Promise.race([this.#writtenBehind.promise, this.result])
  }

  /** Resolves once the loader has run for `lockTimeout`, and those who joined need wait no longer. */
  get overdue(): Promise<undefined> {
    return this.#overdue.promise
  }

  /** When the loader was called. */
  get startedAt(): number {
    return this.#startedAt
  }

  enter(caller: object): void {
    this.#callers.add(caller)
  }

  /** The loader is aborted when the last caller leaves. */
  leave(caller: object, reason: unknown): void {
    this.#callers.delete(caller)
    if (this.#callers.size > 0) return
    this.#abort(reason)
    if (this.#state === 'ended') this.history.close()
  }

  /** Gives the `error` event a failure that no caller will see, once. */
  report(error: CacheError): void {
    if (!this.#isReported) this.#needs.events.emit('error', error)
    this.#isReported = true
  }

  #abort(reason: unknown): void {
    if (this.#state === 'storing' || this.#state === 'ended') return
    this.#departure.onClosed()
    this.#aborted.reject(reason)
    this.#controller.abort(reason)
  }

  async #run(): Promise<void> {
    const { lock, onClosed } = this.#departure
    const loans = new Loans(this.#needs.settings, this.#needs.codec)
    try {
      const { found, latest } = await this.#look()
      if (latest === 'absence') this.#result.resolve({ value: undefined, tags: NO_TAGS })
      else if (found.item && this.#accepts(found.item, latest === 'write')) this.#result.resolve(found.item)
      else this.#result.resolve(await this.#store(await this.#load(found, loans), found.item, loans))
    } catch (error) {
      // A value that was lent as it is may since have been edited and written by another call.
      if (!this.history.changed) loans.undo()
      this.#result.reject(error)
    }
    this.#state = 'ended'
    onClosed()
    lock?.release()
    // A caller that is still catching up needs the history, to tell whether this result is recent enough.
    if (this.#callers.size === 0) this.history.close()
  }

  /** Waits for the lock, and finds what was written meanwhile, with the kind of change that left it. */
  async #look(): Promise<{ found: Found; latest?: History['latest'] }> {
    const { history } = this
    const { lock, found: foundWithLock } = this.#departure
    if (lock) {
      // After a change nothing will be stored, so there is nothing for others to wait for.
      history.onChange(lock.release)
      if (history.changed) lock.release()
    }
    if (foundWithLock && !history.changed) return { found: foundWithLock }
    if (lock) await Promise.race([lock.ready, this.#aborted.promise])
    let latest: History['latest']
    const found = await this.#needs.view.look(history.key, tags => {
      history.looked(tags)
      latest = history.latest
    })
    return { found, latest }
  }

  /** What was written while this flight waited is as new as its own result would be, whatever its lifetime. */
  #accepts(item: Item, isNew: boolean): boolean {
    const { settings } = this.#needs
    const { options } = this.#departure.request
    if (isNew && !isExpired(item)) return suits(settings, item, options)
    return !options.forceRefresh && isFresh(settings, item, options)
  }

  async #load({ item, tier }: Found, loans: Loans): Promise<Loaded> {
    const { settings } = this.#needs
    const { request, history, onClosed } = this.#departure
    const stale = item?.value === undefined ? undefined : { item, tier, lent: await loans.lend(item) }
    const { signal } = this.#controller
    signal.throwIfAborted()
    this.#state = 'loading'
    this.#startedAt = settings.now()
    const cancelTimer = sharedTimeout(settings.lockTimeout, () => {
      onClosed()
      this.#overdue.resolve(undefined)
    })
    try {
      const abort = (reason: unknown): void => this.#abort(reason)
      const aborted = this.#aborted.promise
      return await runLoader(this.#needs, {
        request,
        history,
        stale,
        signal,
        aborted,
        abort,
        onFailure: onClosed,
      })
    } finally {
      cancelTimer()
    }
  }

  async #store(loaded: Loaded, older: Item | undefined, loans: Loans): Promise<Result> {
    const { settings, committer } = this.#needs
    const { request, history, onClosed } = this.#departure
    const { options } = request
    const { value, tags } = loaded
    this.#controller.signal.throwIfAborted()
    this.#state = 'storing'
    if (!loaded.isToBeStored || history.changed) return loaded

    const ttl = loaded.ttl ?? (value === undefined ? (options.missingTtl ?? 0) : options.ttl)
    const { pinned, persist } = withDefaults(
      inherited(older?.value === undefined ? undefined : older),
      options,
    )
    const item = loans.markEdited(createItem(settings, history.key, value, { ttl, tags, pinned, persist }))
    const writeBehind = !!options.writeBehind
    const verdict = committer.submit(
      { items: [item], invalidations: [] },
      { kind: 'load', history, askedAt: this.#startedAt, writeBehind },
    )
    if (writeBehind) {
      onClosed()
      this.#writtenBehind.resolve(item)
    }
    const { applied, error } = await verdict
    if (applied || error!.code === 'conflict') return item
    if (writeBehind) this.report(error!)
    throw error!
  }
}
