import type { Key } from '../../util/key.js'
import { isAlteration, type Alteration, type Change } from './change.js'
import type { Feed, Mark, Subscription } from './feed.js'

/**
 * What has happened to one key since a load or a transaction began to read it. A call in this context counts from
 * the start. A commit counts from the first look at the disk, since what that look catches up with came before.
 */
export class History {
  readonly key: Key
  readonly #feed: Feed
  readonly #start: Mark
  readonly #subscription: Subscription
  #tags: readonly string[] = []
  #lookedAt = Infinity
  /** The numbers of the earliest call and the earliest commit that count. */
  #firstCall = Infinity
  #firstCommit = Infinity
  #latest?: Alteration
  #onChange?: () => void

  constructor(feed: Feed, key: Key) {
    this.key = key
    this.#feed = feed
    this.#start = feed.mark()
    this.#subscription = feed.subscribe(key, (change, number) => {
      if (!this.#counts(change, number)) return
      this.#latest = change
      this.#note(change, number)
    })
  }

  get changed(): boolean {
    return this.#firstCall < Infinity || this.changedByCommit
  }

  get changedByCommit(): boolean {
    return this.#firstCommit < Infinity
  }

  /** The kind of the latest change, if there has been one. */
  get latest(): Alteration['type'] | undefined {
    return this.#latest?.type
  }

  /** Whether the key changed after this reader began, and before the other did. */
  changedBefore(other: History): boolean {
    return (
      this.#firstCall <= other.#start.number || (this.changedByCommit && this.#firstCommit <= other.#lookedAt)
    )
  }

  /** The disk has answered, and the key has these tags. */
  looked(tags?: readonly string[]): void {
    this.#lookedAt = Math.min(this.#lookedAt, this.#feed.number)
    this.addTags(tags)
  }

  /** Names tags that the key has or will have. Changes to them since the start count too. */
  addTags(tags: readonly string[] = []): void {
    const added = tags.filter(tag => !this.#tags.includes(tag))
    if (added.length === 0) return
    this.#tags = [...this.#tags, ...added]
    this.#subscription.setTags(this.#tags)
    for (const { change, number } of this.#feed.since(this.#start, added)) {
      if (this.#counts(change, number)) this.#note(change, number)
    }
  }

  /** Counts a change that the feed knows nothing of, as of now. */
  outdate(): void {
    this.#firstCall = Math.min(this.#firstCall, this.#feed.nextNumber())
    this.#onChange?.()
  }

  /** Has `listener`, in place of any earlier one, called at each change that counts. */
  onChange(listener: (() => void) | undefined): void {
    this.#onChange = listener
  }

  close(): void {
    this.#subscription.close()
    this.#feed.release(this.#start)
  }

  #counts(change: Change, number: number): change is Alteration {
    if (!isAlteration(change) || ('load' in change && change.load === this)) return false
    return change.origin === 'call' || number > this.#lookedAt
  }

  #note({ origin }: Alteration, number: number): void {
    if (origin === 'call') this.#firstCall = Math.min(this.#firstCall, number)
    else this.#firstCommit = Math.min(this.#firstCommit, number)
    this.#onChange?.()
  }
}
