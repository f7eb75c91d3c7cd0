import { isExpired, isMissing, isPinned, type Meta } from '../../disk/model.js'
import { BoundedMap } from '../../memory/bounded-map.js'
import type { Key } from '../../util/key.js'
import { isOlder } from './versions.js'
import { valueOf, type Item } from './item.js'
import type { Settings } from '../settings.js'
import type { Entry, EntryInfo, GetOptions, ReadOptions } from '../types/entry.js'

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
  return isExpired(entry) || end <= entry.mtime ? Math.max(0, now - end) : now - end
}

/** Whether the caller's tests other than age accept an item. */
export function suits(settings: Settings, item: Item, demands: Demands, tier: Tier = 'memory'): boolean {
  const since = demands?.newerThan
  if (since !== undefined && (item.mtime < Number(since) || item.mtime > settings.now() + CLOCK_SLACK))
    return false
  return passesOwnTest(settings, item, demands, tier)
}

function passesOwnTest(settings: Settings, item: Item, demands: Demands, tier: Tier = 'memory'): boolean {
  const owner = demands?.isFresh ? demands : settings
  return !owner.isFresh || item.value === undefined || !!owner.isFresh(toEntry(settings, item, tier, false))
}

export const isFresh = (settings: Settings, item: Item, demands: Demands, tier?: Tier): boolean =>
  overAge(settings, item, demands?.maxAge) < 0 && suits(settings, item, demands, tier)

export const isPastTtl = (settings: Settings, entry: Meta): boolean => overAge(settings, entry) >= 0

/** Whether a read gives an item's value. */
export function isServed(
  settings: Settings,
  item: Item,
  options: GetOptions<unknown> | undefined,
  tier?: Tier,
): boolean {
  return item.value !== undefined && (!!options?.allowStale || isFresh(settings, item, options, tier))
}

/** Each cache's first refusals. They go by key, since an entry that memory does not hold is a new item at each read. */
const firstRefusals = new WeakMap<Settings, BoundedMap<Key, { mtime: number; time: number }>>()
const MAX_REFUSALS = 10_000

/** The app's `isFresh` does not say since when it refuses an entry, so that is counted from its first refusal. */
function refusedSince(settings: Settings, { key, mtime }: Meta, now: number): number {
  if (!firstRefusals.has(settings)) firstRefusals.set(settings, new BoundedMap({ maxEntries: MAX_REFUSALS }))
  const refusals = firstRefusals.get(settings)!
  if (refusals.get(key)?.mtime !== mtime) refusals.set(key, { mtime, time: now })
  return refusals.get(key)!.time
}

/** For how many ms an item has been stale, by whichever test it failed first. */
function staleFor(settings: Settings, item: Item, demands: Demands): number {
  const now = settings.now()
  let duration = overAge(settings, item, demands?.maxAge)
  if (demands?.newerThan !== undefined) {
    if (item.mtime > now + CLOCK_SLACK) return Infinity
    const modified = Number(demands.newerThan)
    if (item.mtime < modified) duration = Math.max(duration, now - modified)
  }
  if (!passesOwnTest(settings, item, demands)) {
    duration = Math.max(duration, now - refusedSince(settings, item, now))
  }
  return Math.max(0, duration)
}

/** Whether an item turned stale less than `window` ms ago. */
export function isWithin(settings: Settings, item: Item, demands: Demands, window = 0): boolean {
  return window === Infinity || (window > 0 && staleFor(settings, item, demands) < window)
}

/** A test for the entries that, at the time `now`, have been of no use for `grace` ms. */
export function obsolete(settings: Settings, grace: number, now = settings.now()): (entry: Meta) => boolean {
  return entry =>
    (!isPinned(entry) && entry.expires <= (isMissing(entry) ? now : now - grace)) ||
    (entry.mtime <= now - grace && !settings.migrate && isOlder(settings, entry))
}

export function toInfo(entry: Meta, tier: Tier, stale: boolean): EntryInfo {
  const { key, mtime, expires, tags, size } = entry
  return { key, mtime, expires, stale, tags, pinned: isPinned(entry), size, tier }
}

export function toEntry(settings: Settings, item: Item, tier: Tier, stale: boolean): Entry<unknown> {
  const entry = toInfo(item, tier, stale) as Entry<unknown>
  entry.value = valueOf(settings, item)
  return entry
}
