import { EXPIRED, MISSING, PINNED, type Meta } from '../disk/model.js'
import { isOlder } from './codec.js'
import { valueOf, type Item } from './item.js'
import type { Settings } from './settings.js'
import type { Entry, EntryInfo, ReadOptions } from './types/entry.js'

export type Tier = EntryInfo['tier']
type Demands = ReadOptions<unknown> | undefined

/** An mtime further ahead than this means that the clock was wrong, and the entry's age is unknown. */
const CLOCK_SLACK = 60_000

/** For how many ms an entry has been past its lifetime; negative while it is within it. */
function overAge(settings: Settings, entry: Meta, maxAge = Infinity): number {
  const end = Math.min(entry.expires, entry.mtime + maxAge)
  // Most entries never expire, and reading the clock costs more than the look-up did.
  if (end === Infinity) return -Infinity
  const now = settings.now()
  if (entry.mtime > now + CLOCK_SLACK) return Infinity
  return entry.flags & EXPIRED || end <= entry.mtime ? Math.max(0, now - end) : now - end
}

/** Whether the caller's tests other than age accept an item. */
export function suits(settings: Settings, item: Item, demands: Demands, tier: Tier = 'memory'): boolean {
  const since = demands?.newerThan
  if (since !== undefined && (item.mtime < +since || item.mtime > settings.now() + CLOCK_SLACK)) return false
  const owner = demands?.isFresh ? demands : settings
  return !owner.isFresh || item.value === undefined || !!owner.isFresh(toEntry(settings, item, tier, false))
}

export const isFresh = (settings: Settings, item: Item, demands: Demands, tier?: Tier): boolean =>
  overAge(settings, item, demands?.maxAge) < 0 && suits(settings, item, demands, tier)

export const isPastTtl = (settings: Settings, entry: Meta): boolean => overAge(settings, entry) >= 0

/** Whether an item turned stale less than `window` ms ago. One that fails another test than age has only just. */
export function isWithin(settings: Settings, item: Item, demands: Demands, window = 0): boolean {
  return window === Infinity || Math.max(0, overAge(settings, item, demands?.maxAge)) < window
}

/** A test for the entries that have been of no use for `grace` ms. */
export function obsolete(settings: Settings, grace: number): (entry: Meta) => boolean {
  const now = settings.now()
  return entry =>
    (!(entry.flags & PINNED) && entry.expires <= (entry.flags & MISSING ? now : now - grace)) ||
    (entry.mtime <= now - grace && !settings.migrate && isOlder(settings, entry))
}

export function toInfo(
  { key, mtime, expires, tags, flags, size }: Meta,
  tier: Tier,
  stale: boolean,
): EntryInfo {
  return { key, mtime, expires, stale, tags, pinned: !!(flags & PINNED), size, tier }
}

export function toEntry(settings: Settings, item: Item, tier: Tier, stale: boolean): Entry<unknown> {
  const entry = toInfo(item, tier, stale) as Entry<unknown>
  entry.value = valueOf(settings, item)
  return entry
}
