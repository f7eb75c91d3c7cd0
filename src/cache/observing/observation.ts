import { CacheAbortError } from '../../errors.js'
import { noop, soon } from '../../util/async.js'
import type { Key } from '../../util/key.js'
import { checkFunction } from '../arguments.js'
import { isAlteration, type Change } from '../changes/change.js'
import type { Subscription } from '../changes/feed.js'
import { Call } from '../loading/call.js'
import type { Loads } from '../loading/loads.js'
import type { Parts } from '../parts.js'
import type { Loader, LoadOptions } from '../types/loader.js'
import type { ObserveOptions } from '../types/observer.js'
import { isFresh } from '../values/freshness.js'
import type { Item } from '../values/item.js'
import type { Found } from '../view/view.js'
import { reduce, type Happening, type Picture } from './picture.js'
import { ReloadTriggers, type Cause } from './reload-triggers.js'
import { Rereader, type RereaderNeeds } from './rereader.js'

export type ObservationNeeds = RereaderNeeds & Pick<Parts, 'settings' | 'feed' | 'outbox'>

/** What an observer is told to do. It is asked for anew at each load. */
export interface Brief {
  loader: Loader<unknown> | undefined
  options: ObserveOptions<unknown> | undefined
}

/** One stretch of an observer's life, from its first subscriber to its last: it follows the key, and runs the loads. */
export class Observation {
  readonly #needs: ObservationNeeds
  readonly #loads: Loads
  readonly #key: Key
  readonly #brief: () => Brief
  /** `isOwnWrite` if the picture may show a value that this context's app wrote itself. */
  readonly #onPicture: (picture: Picture, isOwnWrite: boolean) => void
  readonly #subscription: Subscription
  readonly #rereader: Rereader
  readonly #triggers = new ReloadTriggers(cause => this.#reload(cause))
  #picture: Picture
  /** The latest load. A refresh may go on behind its answer. */
  #run?: { call?: Call }
  /** The item that was last read from the cache. */
  #stored?: Item
  #storedTags: readonly string[] = []
  /** An `expire` marks only the items that memory holds, and `#stored` may not be one. */
  #wasExpired = false
  #isOwnWrite = false
  #isActing = false
  #isStopped = false

  constructor(
    needs: ObservationNeeds,
    loads: Loads,
    key: Key,
    brief: () => Brief,
    first: Item | undefined,
    onPicture: (picture: Picture, isOwnWrite: boolean) => void,
  ) {
    this.#needs = needs
    this.#loads = loads
    this.#key = key
    this.#brief = brief
    this.#onPicture = onPicture
    this.#stored = first
    this.#picture = { shown: first, error: undefined, load: 'none', sinceLoad: 'nothing', isDoubted: false }
    this.#subscription = needs.feed.subscribe(key, change => this.#onChange(change))
    this.#rereader = new Rereader(needs, key, {
      tagged: tags => this.#setStoredTags(tags),
      read: found => this.#onRead(found),
    })
    this.#rereader.again()
    this.reconfigure()
  }

  get picture(): Picture {
    return this.#picture
  }

  /** Takes up new options. */
  reconfigure(): void {
    this.#triggers.configure(this.#brief().options)
    this.#subscription.setTags(this.#tags)
  }

  /** Resolves once the load has had its effect, or has been replaced by another. */
  async load(kind: 'automatic' | 'asked', extra?: LoadOptions<unknown>): Promise<void> {
    const { feed } = this.#needs
    const run: { call?: Call } = {}
    this.#abandonLoad()
    this.#run = run
    // With no read to come, the app's last write has been shown.
    if (!this.#rereader.settled) this.#isOwnWrite = false
    this.#apply({ type: 'started', load: kind })
    const mark = feed.mark()
    let outcome: Happening
    try {
      const { loader } = this.#brief()
      const started = loader ? this.#startLoad(loader, extra) : await this.#readInstead()
      if (started instanceof Call) run.call = started
      const shown = started instanceof Call ? await started.result : started
      outcome = { type: 'loaded', shown }
    } catch (error) {
      outcome = { type: 'failed', error: error as Error }
    }
    await this.#rereader.settled
    if (outcome.type === 'loaded' && this.#run === run) {
      // Only the result shows the tags that its loader gave it, and they may have been changed meanwhile.
      const unheard = outcome.shown.tags.filter(tag => !this.#tags.includes(tag))
      for (const { change } of feed.since(mark, unheard)) this.#onChange(change)
    }
    feed.release(mark)
    if (this.#run !== run || this.#picture.load !== kind) return
    this.#triggers.restartInterval()
    this.#apply(outcome)
  }

  stop(): void {
    this.#isStopped = true
    this.#subscription.close()
    this.#rereader.stop()
    this.#triggers.configure()
    this.#abandonLoad()
  }

  /** The tags by which a change reaches what is shown, stored or being loaded. */
  get #tags(): readonly string[] {
    const asked = this.#brief().options?.tags
    return [
      ...(Array.isArray(asked) ? (asked as string[]) : []),
      ...(this.#picture.shown?.tags ?? []),
      ...this.#storedTags,
    ]
  }

  #setStoredTags(tags: readonly string[]): void {
    this.#storedTags = tags
    this.#subscription.setTags(this.#tags)
  }

  #startLoad(loader: Loader<unknown>, extra: LoadOptions<unknown> | undefined): Item | Call {
    this.#needs.status.check()
    return this.#loads.start(this.#key, loader, { ...this.#brief().options, ...extra, signal: undefined })
  }

  /** With no loader, a stored value is all that there can be. */
  async #readInstead(): Promise<Item> {
    this.#rereader.again()
    await this.#rereader.settled
    if (this.#stored?.value === undefined) checkFunction('loader', undefined)
    return this.#stored!
  }

  /** A refresh behind an answer is left to finish. */
  #abandonLoad(): void {
    const call = this.#run?.call
    this.#run = undefined
    // React's StrictMode subscribes again within this tick, and should join the load rather than restart it.
    if (call && !call.isAnswered) soon(() => this.#abort(call))
  }

  #abort(call: Call): void {
    call.result.catch(noop)
    call.end(new CacheAbortError('load-aborted', 'Nothing observes the key any longer', { key: this.#key }))
  }

  #reload(cause: Cause): void {
    if (this.#needs.status.isClosing) return
    // A load that is called off does not restart it.
    if (cause === 'interval') this.#triggers.restartInterval()
    if (this.#picture.load !== 'none') return
    if (cause === 'interval') void this.load('automatic', this.#onlyNewer())
    else if (!this.#isKnownFresh()) void this.load('automatic', { forceRefresh: false })
  }

  /** A load would find this out too, but would show as `loading` meanwhile. */
  #isKnownFresh(): boolean {
    const stored = this.#wasExpired ? undefined : this.#stored
    return !!stored && isFresh(this.#needs.settings, stored, this.#brief().options)
  }

  /** Options that refuse the entry last seen. Another tab's load may be a moment ahead, and its result will do. */
  #onlyNewer(): LoadOptions<unknown> {
    const seen = this.#stored
    // `isFresh` is not asked about the record of a missing resource.
    if (seen && seen.value === undefined) return { forceRefresh: true }
    const { options } = this.#brief()
    const owner = options?.isFresh ? options : this.#needs.settings
    return {
      forceRefresh: false,
      isFresh: entry => entry.mtime !== seen?.mtime && (owner.isFresh?.(entry) ?? true),
    }
  }

  #onChange(change: Change): void {
    // An eviction says nothing against the value, and loading again could evict a neighbour, for ever.
    if (change.type === 'eviction') return
    this.#rereader.after(change)
    if (!isAlteration(change)) return
    if (change.type === 'write') {
      this.#isOwnWrite = change.origin !== 'remote' && !change.load
      this.#setStoredTags(change.entry.tags)
    }
    if (change.type === 'write' || change.type === 'absence') this.#triggers.restartInterval()
    const action = change.type === 'invalidation' && change.action
    // Another context's change that is heard of before this one's deletion has settled came before it.
    if (
      action === 'expire' &&
      change.origin === 'remote' &&
      this.#needs.outbox.isDeleting(this.#key, this.#tags)
    )
      return
    if (action === 'delete' && this.#picture.load !== 'asked') {
      const call = this.#run?.call
      if (call) soon(() => this.#abort(call))
    }
    if (action === 'expire') this.#wasExpired = true
    this.#stored = action === 'expire' || change.type === 'connection' ? this.#stored : undefined
    this.#apply({ type: 'changed', change })
  }

  #onRead({ item }: Found): void {
    // With no change in between, what a load has shown since is no older than this.
    if (item && item.mtime === this.#stored?.mtime && this.#picture.shown) return
    this.#stored = item
    this.#wasExpired = false
    this.#apply({ type: 'read', shown: item?.value === undefined ? undefined : item })
  }

  /** The feed calls in the middle of the cache's work, so loads and listeners wait until that is over. */
  #apply(happening: Happening): void {
    const before = this.#picture
    this.#picture = reduce(before, happening)
    if (this.#picture.shown !== before.shown) this.#subscription.setTags(this.#tags)
    if (happening.type !== 'changed') return this.#act()
    if (this.#isActing) return
    this.#isActing = true
    soon(() => {
      this.#isActing = false
      this.#act()
    })
  }

  #act(): void {
    if (this.#isStopped) return
    if (this.#picture.load === 'due') void this.load('automatic')
    else this.#onPicture(this.#picture, this.#isOwnWrite)
  }
}
