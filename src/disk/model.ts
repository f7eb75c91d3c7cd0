// Entries and commits, as they are once decoded from their rows.
import type { Key } from '../util/key.js'
import type { Action, Scope } from '../util/scope.js'

// The bits of an entry's `flags`, which the storage format fixes.
const PINNED = 1
const MISSING = 2
const EXPIRED = 4
const ALONE = 8

export const isPinned = (entry: Meta): boolean => (entry.flags & PINNED) !== 0
/** The entry records that there is no such resource. It has no value and no page. */
export const isMissing = (entry: Meta): boolean => (entry.flags & MISSING) !== 0
/** Marked stale by `expire`, which no change of the clock undoes. */
export const isExpired = (entry: Meta): boolean => (entry.flags & EXPIRED) !== 0
/** The value has a page to itself and is never moved, so that it can neither harm nor be lost with others. */
export const isAlone = (entry: Meta): boolean => (entry.flags & ALONE) !== 0

export const FLAGS = { ordinary: 0, pinned: PINNED | ALONE, missing: MISSING }
export const withAlone = (flags: number): number => flags | ALONE

export function markExpired<T extends Meta>(entry: T, time: number): T {
  return { ...entry, flags: entry.flags | EXPIRED, expires: Math.min(entry.expires, time) }
}

/**
 * What a page is filled to. A larger value has a page to itself.
 * Smaller pages slow a burst of writes, and larger ones a lone read, which fetches the whole page.
 */
export const PAGE_BYTES = 12 * 1024
export const PAGE_ENTRIES = 64

export type Version = number | string

/** Everything about an entry but its value. */
export interface Meta {
  readonly key: Key
  readonly mtime: number
  readonly expires: number
  readonly size: number
  readonly flags: number
  readonly version: Version
  readonly tags: readonly string[]
}

/** An entry on its way to disk. */
export interface Put extends Meta {
  readonly stored: unknown
}

/** An entry in the directory. It is replaced, never changed, so a list of them is a snapshot. */
export interface DiskEntry extends Meta {
  readonly page: number
  /** The sizes of all the values that its page was written with. */
  readonly pageBytes: number
  heapIndex: number
}

/** The one place that makes a `DiskEntry`, so that all have one shape. */
export function diskEntry(meta: Meta, page: number, pageBytes: number): DiskEntry {
  const { key, mtime, expires, size, flags, version, tags } = meta
  return { key, mtime, expires, size, flags, version, tags, page, pageBytes, heapIndex: -1 }
}

export const NO_TAGS: readonly string[] = Object.freeze([])

export type DiskLimits = [maxEntries: number, maxBytes: number]
export const DEFAULT_LIMITS: DiskLimits = [100_000, 128 * 2 ** 20]

/** `'missing'`: a loader found no such resource, which contexts that wait for it take as their answer. */
export const REASONS = ['delete', 'replace', 'evict', 'expire', 'corrupt', 'missing'] as const
export type Reason = (typeof REASONS)[number]

/** A key leaving the directory. It is `silent` if the key had no value to lose. */
export interface Removal {
  key: Key
  reason: Reason
  silent: boolean
}

/** One journal row: the net effect of a commit, applied in the order of these fields. */
export interface Commit {
  position: number
  /** By the writer's clock. It orders nothing, and serves only a context that had no position at the time. */
  time: number
  /** Random, so that a writer whose connection died can tell whether its commit landed. */
  token: number
  nextPage: number
  limits: DiskLimits
  removed: Removal[]
  /** Entries that moved to another page or were marked stale. They keep their place in the order. */
  amended: DiskEntry[]
  written: DiskEntry[]
  used: Key[]
  /** The changed keys that the lists above hide, and changes by tag and prefix. Other contexts' loads heed them. */
  fenced: Key[]
  tags: string[]
  prefixes: string[]
  /** Those of `fenced` that were expired, and those of `tags` that were expired and not deleted. */
  expiredKeys: Key[]
  expiredTags: string[]
  /** Any key may have been deleted before it, with no row to say so. */
  reseals: boolean
}

/** A change that takes values away. `'replace'` removes like `'delete'`, but may leave the bytes in their page. */
export interface Invalidation extends Scope {
  action: Action
  time: number
}
