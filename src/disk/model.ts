import { CacheError } from '../errors.js'
import type { Key } from '../util/key.js'
import { spans, type Action, type Scope } from '../util/scope.js'
import type { Draft } from './draft.js'

export const PINNED = 1
/** The entry records that there is no such resource. It has no value and no page. */
export const MISSING = 2
/** Marked stale by `expire`, which no change of the clock undoes. */
export const EXPIRED = 4
/** The value has a page to itself and is never moved, so that it can neither harm nor be lost with others. */
export const ALONE = 8

/**
 * What a page is filled to. A larger value has a page to itself.
 * Smaller pages slow a burst of writes, and larger ones a lone read, which fetches the whole page.
 */
export const PAGE_BYTES = 12 * 1024
export const PAGE_ENTRIES = 64

export type Version = number | string

/** Everything about an entry but its value. */
export interface Meta {
  key: Key
  mtime: number
  expires: number
  size: number
  flags: number
  version: Version
  tags: readonly string[]
}

/** An entry on its way to disk. */
export interface Put extends Meta {
  stored: unknown
}

/** An entry in the directory. Once committed it is replaced, never changed, so a list of them is a snapshot. */
export interface DiskEntry extends Meta {
  page: number
  /** The sizes of all the values that its page was written with. */
  pageBytes: number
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

/** Whether the app asked for a removal. Only those fence loads off. */
export const isDeliberate = (reason: Reason): boolean =>
  reason === 'delete' || reason === 'replace' || reason === 'missing'

/** One journal row, decoded: the net effect of a commit, applied in the order of these fields. */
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
  /** For other contexts' memory and fences: the changed keys that the lists above hide, and wide changes. */
  fenced: Key[]
  tags: string[]
  prefixes: string[]
  /** Those of `fenced` that were expired, and those of `tags` that were expired and not deleted. */
  expiredKeys: Key[]
  expiredTags: string[]
  /** It is the first since the seal was broken, so any key may have been deleted before it. */
  reseals: boolean
}

/** A change that takes values away. `'replace'` removes like `'delete'`, but may leave the bytes in their page. */
export interface Invalidation extends Scope {
  action: Action
  time: number
}

export function markExpired<T extends Meta>(entry: T, time: number): T {
  return { ...entry, flags: entry.flags | EXPIRED, expires: Math.min(entry.expires, time) }
}

/** What is left of an entry after these invalidations. */
export function afterAll<T extends Meta>(entry: T, invalidations: readonly Invalidation[]): T | undefined {
  for (const each of invalidations) {
    if (!each.keys?.includes(entry.key) && !spans(each, entry.key, entry.tags)) continue
    if (each.action !== 'expire') return undefined
    entry = markExpired(entry, each.time)
  }
  return entry
}

/** One atomic change, queued for the next commit. */
export interface Write {
  puts: readonly Put[]
  invalidations: readonly Invalidation[]
  /** Holds up the queue until it is cleared, while the values are being serialized. */
  waiting?: boolean
  /** Asked inside the transaction, once it has caught up. `false` drops the write with a `'conflict'`. */
  claim?: () => boolean
  /** If it fails, nothing changes. Otherwise the older values of its keys are removed. */
  strict?: boolean
  /** Ends its batch, so that `done` sees no later write on disk. */
  barrier?: boolean
  /** The disk's own work, in place of puts and invalidations. Returns the keys it removed. */
  chore?: (draft: Draft) => Key[]
  /** Called once. `affected` holds, for each invalidation, the keys whose values it reached. */
  done: (error: CacheError | undefined, affected: Key[][]) => void
}

export const conflict = (): CacheError => new CacheError('conflict', 'What it read has changed since')

/** A look at the disk as it is after catching up. Without a key it only catches up. */
export interface Read {
  key?: Key
  /** Whether the value is needed too. If not, `done` follows at once. */
  wants?: (entry: Meta) => boolean
  done: (error: CacheError | undefined, entry?: Meta, stored?: unknown) => void
}
