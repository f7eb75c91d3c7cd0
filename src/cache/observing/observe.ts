import { cacheKey } from '../../memory/cache-key.js'
import { noop } from '../../util/async.js'
import { checkType } from '../../util/check.js'
import type { Key } from '../../util/key.js'
import { checkFunction } from '../arguments.js'
import type { Loads } from '../loading/loads.js'
import { checkCall } from '../options/calls.js'
import type { Parts } from '../parts.js'
import type { Loader } from '../types/loader.js'
import type { Observed, ObserveOptions, Observer } from '../types/observer.js'
import type { TabCache } from '../types/tab-cache.js'
import { isFresh } from '../values/freshness.js'
import { isEmptied, valueOf, type Item } from '../values/item.js'
import { isSameData } from '../values/same-data.js'
import { Observation, type Brief, type ObservationNeeds } from './observation.js'
import type { Picture, Shown } from './picture.js'

type Needs = ObservationNeeds & Pick<Parts, 'events'>
type AnyKey = Key | readonly unknown[]
type Listener = (state: Observed<unknown>) => void

/** Gives subscribers a key's state, as an object that changes only when one of its fields does. */
class KeyObserver {
  readonly #needs: Needs
  readonly #loads: Loads
  readonly #given: AnyKey
  readonly #key: Key
  readonly #subscribers = new Set<{ listener: Listener; told: Observed<unknown> }>()
  #brief!: Brief
  #observation?: Observation
  #shown?: Shown
  /** How many refreshes stand in for a subscriber, because there was none. */
  #loneRefreshes = 0
  /** Why such a refresh failed. It shows for as long as memory holds the same. */
  #failure?: { error: Error; held: Item | undefined }
  #state: Observed<unknown> = {
    value: undefined,
    loading: true,
    error: undefined,
    refresh: async () => this.#observation?.load('asked', { forceRefresh: true }),
  }

  constructor(needs: Needs, loads: Loads, given: AnyKey) {
    this.#needs = needs
    this.#loads = loads
    this.#given = given
    this.#key = Array.isArray(given) ? cacheKey(given) : (given as Key)
    needs.status.checkKey(this.#key)
  }

  configure(loader: Loader<unknown, AnyKey> | undefined, options: ObserveOptions<unknown> | undefined): void {
    checkType('loader', loader, 'function')
    checkCall('observe', options)
    const chosen = loader ?? (this.#needs.settings.loader as typeof loader)
    if (!chosen && Array.isArray(this.#given)) throw new TypeError('An array as key needs a loader')
    this.#brief = { loader: chosen && ((_key, context) => chosen(this.#given, context)), options }
    this.#observation?.reconfigure()
  }

  get(): Observed<unknown> {
    if (!this.#observation) this.#lookInMemory()
    return this.#state
  }

  subscribe(listener: Listener, forceRefresh = false): { stop: () => void; loaded?: Promise<void> } {
    checkFunction('listener', listener)
    const loaded = this.#observation ? undefined : this.#start(forceRefresh)
    const subscriber = { listener, told: this.#stateForNewcomer() }
    const stop = (): void => {
      if (!this.#subscribers.delete(subscriber) || this.#subscribers.size > 0) return
      this.#observation!.stop()
      this.#observation = undefined
    }
    this.#subscribers.add(subscriber)
    try {
      listener(subscriber.told)
    } catch (error) {
      stop()
      throw error
    }
    return { stop, loaded }
  }

  async refresh(): Promise<void> {
    if (this.#subscribers.size > this.#loneRefreshes) return this.#state.refresh()
    this.#loneRefreshes++
    const { stop, loaded } = this.subscribe(noop, true)
    await (loaded ?? this.#state.refresh())
    const { error } = this.#state
    this.#loneRefreshes--
    stop()
    if (error && !this.#observation) this.#failure = { error, held: this.#held() }
  }

  /** An earlier subscriber may have transferred the value's buffers, and then it is loaded again, from disk. */
  #stateForNewcomer(): Observed<unknown> {
    if (!isEmptied(this.#shown as Item | undefined)) return this.#state
    if (!this.#state.loading) void this.#observation!.load('asked')
    return { ...this.#state, value: undefined }
  }

  #start(forceRefresh: boolean): Promise<void> | undefined {
    this.#failure = undefined
    const held = this.#lookInMemory()
    const isHit = !this.#state.loading && !forceRefresh
    const draw = (picture: Picture, isOwnWrite: boolean): void => this.#draw(picture, isOwnWrite)
    this.#observation = new Observation(this.#needs, this.#loads, this.#key, () => this.#brief, held, draw)
    if (!isHit) return this.#observation.load('asked', forceRefresh ? { forceRefresh } : undefined)
    // Counts as a use in both tiers, as a load would.
    this.#needs.view.heldNow(this.#key, 'use')
    this.#needs.view.served(this.#key, 'memory')
    return undefined
  }

  /** Makes the state what it would be at the start of a subscription. */
  #lookInMemory(): Item | undefined {
    const { options } = this.#brief
    const held = this.#held()
    const isHit = !!held && !options?.forceRefresh && isFresh(this.#needs.settings, held, options)
    if (this.#failure?.held !== held) this.#failure = undefined
    this.#setState(held, !isHit && !this.#failure, this.#failure?.error, true)
    return held
  }

  #held(): Item | undefined {
    const found = this.#needs.view.heldNow(this.#key, 'peek')
    return found?.value === undefined ? undefined : found
  }

  #draw({ shown, load, error }: Picture, isOwnWrite: boolean): void {
    this.#setState(shown, load !== 'none', error, isOwnWrite)
    for (const subscriber of this.#subscribers) {
      if (subscriber.told === this.#state) continue
      if (subscriber.told.value === undefined && isEmptied(shown as Item | undefined)) continue
      subscriber.told = this.#state
      try {
        subscriber.listener(this.#state)
      } catch (cause) {
        this.#needs.events.listenerFailed(cause, 'observe')
      }
    }
  }

  /**
   * Equal data from a loader or another tab keeps the object that is shown. The app's own write does not, since it
   * may have edited that object's parts before it copied them.
   */
  #setState(shown: Shown | undefined, loading: boolean, error: Error | undefined, isOwnWrite: boolean): void {
    const state = this.#state
    const isSameSource = Object.is(shown?.value, this.#shown?.value)
    const isEdited =
      isSameSource && shown?.edition !== undefined && shown.edition > (this.#shown?.edition ?? 0)
    const isKept = isSameSource || (!isOwnWrite && isSameData(shown?.value, state.value))
    const value = isKept ? state.value : shown && valueOf(this.#needs.settings, shown)
    this.#shown = shown
    const isSame = Object.is(value, state.value) && loading === state.loading && error === state.error
    if (!isSame || isEdited) this.#state = { ...state, value, loading, error }
  }
}

/** The `observe` method. */
export function observe(needs: Needs, loads: Loads): TabCache['observe'] {
  const method = (
    key: AnyKey,
    loader?: Loader<unknown, AnyKey>,
    options?: ObserveOptions<unknown>,
  ): Observer<unknown, AnyKey> => {
    const observer = new KeyObserver(needs, loads, key)
    observer.configure(loader, options)
    return {
      get: () => observer.get(),
      subscribe(listener, ignored?: unknown) {
        checkCall('subscribe', ignored)
        return observer.subscribe(listener).stop
      },
      refresh(ignored?: unknown) {
        checkCall('refresh', ignored)
        return observer.refresh()
      },
      configure: (loader, options) => observer.configure(loader, options),
    }
  }
  return method
}
