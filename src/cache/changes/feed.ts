import type { Key } from '../../util/key.js'
import { spans, type Scope } from '../../util/scope.js'
import { TagIndex } from '../../util/tag-index.js'
import { isAlteration, type Alteration, type Change } from './change.js'

/** It is called in the middle of the cache's work, so it must run none of the app's code. */
export type ChangeListener = (change: Change, number: number) => void

export interface Subscription {
  /** Names the tags that the key has, or may come to have. */
  setTags: (tags: readonly string[]) => void
  close: () => void
}

/** A point in the feed. Changes by tag that come after it can be asked for, until it is released. */
export interface Mark {
  readonly number: number
}

export interface Numbered {
  change: Alteration
  number: number
}

interface Subscriber {
  key: Key
  tags: readonly string[]
  listener: ChangeListener
}

/** One numbered stream of all that happens to the cache, here or elsewhere. A change wakes only those it reaches. */
export class Feed {
  readonly #byKey = new Map<Key, Set<Subscriber>>()
  readonly #byTag = new TagIndex<Subscriber>()
  readonly #marks = new Set<Mark>()
  /** The changes by tag since the oldest mark. A loader gives its tags last, so it asks about the past. */
  readonly #recent: [Numbered, tags: readonly string[]][] = []
  readonly #recentByTag = new TagIndex<Numbered>()
  #hearsAll?: ChangeListener
  #number = 0

  /** The number of the latest change. */
  get number(): number {
    return this.#number
  }

  /** A number for something that only one reader needs to know of. */
  nextNumber(): number {
    this.#number++
    return this.#number
  }

  publish(change: Change): void {
    const number = this.nextNumber()
    this.#hearsAll?.(change, number)
    if ('key' in change) {
      const subscribers = this.#byKey.get(change.key)
      if (subscribers) for (const { listener } of [...subscribers]) listener(change, number)
    } else if ('scope' in change) {
      if (isAlteration(change)) this.#keep({ change, number }, change.scope.tags)
      if (this.#byKey.size > 0)
        for (const { listener } of this.#reachedBy(change.scope)) listener(change, number)
    }
  }

  /** Names the one listener that hears every change, ahead of the subscribers. */
  onEveryChange(listener: ChangeListener): void {
    this.#hearsAll = listener
  }

  subscribe(key: Key, listener: ChangeListener): Subscription {
    const subscriber: Subscriber = { key, tags: [], listener }
    const subscribers = this.#byKey.get(key) ?? new Set()
    this.#byKey.set(key, subscribers.add(subscriber))
    return {
      setTags: tags => {
        if (!subscribers.has(subscriber)) return
        this.#byTag.delete(subscriber, subscriber.tags)
        subscriber.tags = tags.length > 1 ? [...new Set(tags)] : tags
        this.#byTag.add(subscriber, subscriber.tags)
      },
      close: () => {
        if (!subscribers.delete(subscriber)) return
        this.#byTag.delete(subscriber, subscriber.tags)
        if (subscribers.size === 0) this.#byKey.delete(key)
      },
    }
  }

  /** The keys that are subscribed to under any of these tags. */
  keysUnder(tags: readonly string[]): Key[] {
    return this.#byTag.under(tags).map(subscriber => subscriber.key)
  }

  mark(): Mark {
    const mark = { number: this.#number }
    this.#marks.add(mark)
    return mark
  }

  release(mark: Mark): void {
    this.#marks.delete(mark)
    if (this.#recent.length === 0) return
    const [oldest] = this.#marks
    const firstNeeded = oldest ? this.#recent.findIndex(([{ number }]) => number > oldest.number) : -1
    const unneeded = this.#recent.splice(0, firstNeeded < 0 ? Infinity : firstNeeded)
    for (const [numbered, tags] of unneeded) this.#recentByTag.delete(numbered, tags)
  }

  /** The changes to any of these tags since a mark, in order. */
  since(mark: Mark, tags: readonly string[]): Numbered[] {
    if (this.#recent.length === 0) return []
    return this.#recentByTag
      .under(tags)
      .filter(({ number }) => number > mark.number)
      .sort((a, b) => a.number - b.number)
  }

  #keep(numbered: Numbered, tags: readonly string[] = []): void {
    if (tags.length === 0 || this.#marks.size === 0) return
    const distinct = [...new Set(tags)]
    this.#recent.push([numbered, distinct])
    this.#recentByTag.add(numbered, distinct)
  }

  #reachedBy(scope: Scope): Set<Subscriber> {
    const reached = new Set(this.#byTag.under(scope.tags ?? []))
    // Prefixes have no index.
    const spanned = scope.all || scope.prefixes?.length ? [...this.#byKey.keys()] : []
    for (const key of [...(scope.keys ?? []), ...spanned.filter(key => spans(scope, key, []))]) {
      for (const subscriber of this.#byKey.get(key) ?? []) reached.add(subscriber)
    }
    return reached
  }
}
