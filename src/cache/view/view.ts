import type { Meta } from '../../disk/model.js'
import type { Answer, Read, Store } from '../../disk/store.js'
import { CacheError } from '../../errors.js'
import type { Key } from '../../util/key.js'
import { EVERYTHING, spans, type Scope } from '../../util/scope.js'
import type { Events } from '../changes/events.js'
import type { Feed } from '../changes/feed.js'
import type { Counters } from '../counters.js'
import type { Settings } from '../settings.js'
import type { Codec } from '../values/codec.js'
import type { Tier } from '../values/freshness.js'
import { fromPage, isEmptied, toItem, type Item } from '../values/item.js'
import { isReadable } from '../values/versions.js'
import type { MemoryTier } from './memory-tier.js'
import type { Outbox } from './outbox.js'
import type { Trust } from './trust.js'

/** What a read found, fresh or stale. With `error`, the disk could not be asked. */
export interface Found {
  item?: Item
  tier: Tier
  error?: CacheError
}

/** `'use'` brings the item into memory, `'peek'` leaves all as it is, and `'meta'` reads no value. */
export type Mode = 'use' | 'peek' | 'meta'

/** What this context holds for a key: `null` if it is removing it, `undefined` if only the disk can tell. */
export type Held = Item | null | undefined

type OnLook = (tags: readonly string[]) => void

interface Needs {
  settings: Settings
  memory: MemoryTier
  outbox: Outbox
  trust: Trust
  store: Store
  feed: Feed
  codec: Codec
  events: Events
  counters: Counters
}

/** The cache as this context sees it: its outbox, over its memory, over the disk. Every read goes through here. */
export class View {
  readonly #needs: Needs
  readonly #memory: MemoryTier
  readonly #outbox: Outbox
  readonly #trust: Trust

  constructor(needs: Needs) {
    this.#needs = needs
    this.#memory = needs.memory
    this.#outbox = needs.outbox
    this.#trust = needs.trust
  }

  /** What an awaited read may answer without the disk. */
  held(key: Key, mode: Mode): Held {
    return this.#trust.forAwaitedReads ? this.#over(key, this.#settled(key, mode)) : this.#certain(key)
  }

  /** What a read that cannot wait may answer. */
  heldNow(key: Key, mode: Mode): Held {
    return this.#trust.forSyncReads ? this.#over(key, this.#settled(key, mode)) : this.#certain(key)
  }

  /** What a key holds, given the item that was last committed to it, which memory may have had no room for. */
  heldAfter(committed: Item): Held {
    return this.#trust.forAwaitedReads ? this.#over(committed.key, committed) : undefined
  }

  /** The held items that a scope reaches, with the changes up to turn `until`. */
  heldWithin(scope: Scope, until?: number): Item[] {
    const keys = new Set([...this.#memory.within(scope).map(item => item.key), ...this.#outbox.keys()])
    return [...keys]
      .flatMap(key => this.#outbox.over(key, this.#memory.peek(key), until) ?? [])
      .filter(item => spans(scope, item.key, item.tags))
  }

  /** The entries, or those with a tag, after all earlier calls and before any later one. Least recently used first. */
  list(tag?: string): Promise<Meta[]> {
    const { store } = this.#needs
    const outbox = this.#outbox
    const { turn } = outbox
    const snapshot = (): Meta[] => {
      const { outage } = store.health
      const held = this.heldWithin(tag === undefined ? EVERYTHING : { tags: [tag] }, turn)
      if (outage) return held
      let entries = store.list(tag)
      if (outbox.owed.size > 0) entries = entries.flatMap(entry => outbox.overDisk(entry, turn) ?? [])
      const unsaved = new Map(held.filter(item => !item.saved).map(item => [item.key, item]))
      return unsaved.size > 0
        ? [...entries.filter(entry => !unsaved.has(entry.key)), ...unsaved.values()]
        : entries
    }
    return new Promise(resolve => store.barrier(() => resolve(snapshot())))
  }

  /** Counts a hit, and a use in the order that all contexts share. */
  served(key: Key, tier: Tier): void {
    this.#needs.counters.hit(tier)
    this.#needs.store.use(key)
  }

  /** A read that memory answers where it can. `then` runs at once in that case, ahead of any later call. */
  find<T>(key: Key, mode: Mode, then: (found: Found) => T): T | Promise<T> {
    const held = this.held(key, mode)
    return held === undefined
      ? this.read(key, mode).then(then)
      : then({ item: held ?? undefined, tier: 'memory' })
  }

  /** Catches up with the disk, and answers as of the call: it sees none of this context's later changes. */
  read(key: Key, mode: Mode): Promise<Found> {
    return this.#read(key, mode, this.#outbox.turn)
  }

  /** Catches up with the disk, and answers as of then. `onLook` is called at that moment, with the key's tags. */
  look(key: Key, onLook: OnLook, isEarly?: Read['isEarly']): Promise<Found> {
    return this.#read(key, 'use', Infinity, onLook, isEarly)
  }

  /** What a key holds whatever other contexts have committed. */
  #certain(key: Key): Held {
    return this.#outbox.mayYield(key) ? undefined : this.#over(key, undefined)
  }

  #settled(key: Key, mode: Mode): Item | undefined {
    return mode === 'use' ? this.#memory.get(key) : this.#memory.peek(key)
  }

  /** A value that a transfer has emptied is as good as not held, since only the disk still has all of it. */
  #over(key: Key, settled: Item | undefined, until?: number): Held {
    const held = this.#outbox.isEmpty ? settled : this.#outbox.over(key, settled, until)
    if (!isEmptied(held)) return held
    if (isEmptied(settled)) this.#memory.forget(key)
    return undefined
  }

  #read(key: Key, mode: Mode, until: number, onLook?: OnLook, isEarly?: Read['isEarly']): Promise<Found> {
    const { settings, store } = this.#needs
    const held = (): Held => this.#over(key, this.#memory.peek(key), until)
    const visible = (entry: Meta): Meta | undefined =>
      isReadable(settings, entry) ? this.#outbox.overDisk(entry, until) : undefined

    return new Promise(resolve => {
      const done = (answer: Answer): void => {
        const item = held()
        const entryTags = answer.state === 'found' ? answer.entry.tags : []
        onLook?.(item?.tags.length ? [...entryTags, ...item.tags] : entryTags)
        if (item !== undefined) {
          if (item && mode === 'use') this.#memory.get(key)
          return resolve({ item: item ?? undefined, tier: 'memory' })
        }
        if (answer.state === 'unavailable') return resolve({ tier: 'disk', error: answer.error })
        const entry = answer.state === 'found' && visible(answer.entry)
        resolve(entry ? this.#open(entry, answer.stored, mode) : { tier: 'disk' })
      }
      const read: Read = {
        key,
        wants: entry => mode !== 'meta' && held() === undefined && !!visible(entry),
        isEarly,
        done,
      }
      // A queued value may be emptied before the answer, and the disk has its bytes only after its commit.
      if (!this.#outbox.isEmpty && this.#outbox.over(key, undefined)?.transferables) {
        store.barrier(() => store.read(read))
      } else store.read(read)
    })
  }

  /** Makes an item of what the disk holds. Memory takes it only if it is, and stays, the key's settled value. */
  #open(entry: Meta, stored: unknown, mode: Mode): Found | Promise<Found> {
    const isSettled = mode === 'use' && !this.#outbox.isChanging(entry) && !this.#memory.peek(entry.key)
    if (mode !== 'meta' && this.#needs.codec.needsDecoding(entry))
      return this.#decode(entry, stored, isSettled)
    const item = fromPage(entry, stored)
    if (isSettled) this.#memory.put(item)
    return { item, tier: 'disk' }
  }

  async #decode(entry: Meta, stored: unknown, isSettled: boolean): Promise<Found> {
    const { codec, feed, events } = this.#needs
    const { key } = entry
    const subscription = feed.subscribe(key, change => {
      if (change.type !== 'decoding') isSettled = false
    })
    subscription.setTags(entry.tags)
    try {
      const value = await codec.decode(entry, stored)
      if (value === undefined) return { tier: 'disk' }
      const item = toItem(entry, value)
      if (isSettled && !this.#memory.peek(key)) this.#memory.put(item)
      feed.publish({ type: 'decoding', key })
      return { item, tier: 'disk' }
    } catch (failure) {
      const error = failure as CacheError
      events.emit('error', error)
      // A value that took too long to decode may well be sound, so it is not taken for absent.
      const { cause } = error
      const isLate = cause instanceof CacheError && cause.code === 'storage-timeout'
      return { tier: 'disk', error: isLate ? cause : undefined }
    } finally {
      subscription.close()
    }
  }
}
