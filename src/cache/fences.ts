import { NO_TAGS } from '../disk/model.js'
import type { Key } from '../util/key.js'
import { isWide, spans, type Scope } from '../util/scope.js'

/** A new entry, word that there is no such resource, or a claim to write an entry, which may yet fail. */
export type Left = 'entry' | 'missing' | 'claim'

/**
 * Notices any change to one key from now on, so that what was read or loaded before it is not stored after it.
 * A call in this context breaks it at once. A commit breaks it only once it is armed, by its first look at the
 * disk, since what that look catches up with happened before.
 */
export class Fence {
  readonly key: Key
  armed = false
  /** The number of the earliest change that broke it. */
  brokenAt = Infinity
  /** What the latest change left, if it was a write. */
  left?: Left
  /** It breaks on evictions too, and has no use for tags once it is armed. */
  watching = false
  /** Its watch found no value, perhaps only because decoding failed. */
  blank = false
  onBreak?: () => void
  /** It is tracked until this is 0. */
  users = 1
  #tags = NO_TAGS
  #changedTags?: Map<string, number>

  constructor(key: Key) {
    this.key = key
  }

  get broken(): boolean {
    return this.brokenAt < Infinity
  }

  /** Names tags that the key has or will have. A loader gives its tags last, so earlier changes count too. */
  addTags(tags: readonly string[] = NO_TAGS): void {
    if (!tags.length) return
    this.#tags = [...this.#tags, ...tags]
    for (const tag of tags) this.#break(this.#changedTags?.get(tag) ?? Infinity)
  }

  hit(change: number, left?: Left): void {
    this.left = left
    this.#break(change)
  }

  isIn(scope: Scope): boolean {
    return spans(scope, this.key, this.#tags)
  }

  hitIfSpanned(change: number, scope: Scope): void {
    if (this.isIn(scope)) this.hit(change)
    else if (!(this.watching && this.armed)) {
      for (const tag of scope.tags ?? []) {
        const tags = (this.#changedTags ??= new Map<string, number>())
        tags.set(tag, Math.min(change, tags.get(tag) ?? change))
      }
    }
  }

  #break(change: number): void {
    const whole = !this.broken
    this.brokenAt = Math.min(this.brokenAt, change)
    if (whole && this.broken) this.onBreak?.()
  }
}

/** Picks the fences that a change breaks. */
export type Reach = (fence: Fence) => boolean
export const ALL: Reach = () => true
export const ARMED: Reach = fence => fence.armed
export const WATCHING: Reach = fence => fence.armed && fence.watching

/** The open fences of one context. */
export class Fences {
  /** Counts changes, which tells whether one came before or after a call. */
  changes = 0
  /** The count at the last look at the disk. */
  lookedAt = 0
  readonly #byKey = new Map<Key, Set<Fence>>()

  open(key: Key): Fence {
    const fence = new Fence(key)
    this.#byKey.set(key, (this.#byKey.get(key) ?? new Set<Fence>()).add(fence))
    return fence
  }

  close(fence: Fence): void {
    if (--fence.users) return
    const fences = this.#byKey.get(fence.key)!
    fences.delete(fence)
    if (!fences.size) this.#byKey.delete(fence.key)
  }

  hitKey(key: Key, reach: Reach, left?: Left): void {
    const change = this.#number(reach)
    const fences = this.#byKey.get(key)
    if (fences) for (const fence of fences) if (reach(fence)) fence.hit(change, left)
  }

  hit(scope: Scope, reach: Reach): void {
    for (const key of scope.keys ?? []) this.hitKey(key, reach)
    if (!isWide(scope)) return
    const change = this.#number(reach)
    for (const fences of this.#byKey.values()) {
      for (const fence of fences) if (reach(fence)) fence.hitIfSpanned(change, scope)
    }
  }

  tagged(tags: readonly string[]): Fence[] {
    return [...this.#byKey.values()].flatMap(fences => [...fences]).filter(fence => fence.isIn({ tags }))
  }

  /** A value has been decoded. That is no change, but the watches that found none should look again. */
  wakeBlank(key: Key): void {
    for (const fence of this.#byKey.get(key)!) if (fence.blank) fence.hit(0)
  }

  /** A commit may have been made at any time since the last look, and so ranks ahead of the calls made since. */
  #number(reach: Reach): number {
    this.changes++
    return reach === ALL ? this.changes : this.lookedAt + 0.5
  }
}
