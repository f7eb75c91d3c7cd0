import { DEFAULT_LIMITS, type DiskLimits, type Version } from '../disk/model.js'
import { DEFAULT_STORAGE_TIMEOUT } from '../disk/site-storage.js'
import { check } from '../util/check.js'
import { checkName } from './arguments.js'
import { CACHE_RULES, checkByRules } from './options/rules.js'
import type { CacheOptions } from './types/options.js'

const WEEK = 7 * 24 * 3_600_000

/** Like a spread, except that an option given as `undefined` leaves the default in place. */
export function withDefaults<A extends object, B extends object>(defaults: A, options?: B): A & B {
  const merged = { ...defaults } as Record<string, unknown>
  for (const field in options) merged[field] = options[field] ?? merged[field]
  return merged as A & B
}

/** `createCache`'s options, checked and with their defaults. */
export interface Settings extends CacheOptions<unknown> {
  version: Version
  ttl: number
  keepStale: number
  lockTimeout: number
  storageTimeout: number
  now: () => number
  diskLimits: DiskLimits | undefined | false
}

export function toSettings(options: CacheOptions<unknown>): Settings {
  checkName(options?.name)
  checkByRules(options, CACHE_RULES)
  if (!options.serialize !== !options.deserialize)
    throw new TypeError('serialize and deserialize must come together')
  const { disk, now, keepStale = WEEK, staleWhileRevalidate = 0, staleIfError = 0 } = options
  // An mtime that is no number would make its journal row unreadable.
  const checkedNow = (): number => {
    const time = now ? now() : Date.now()
    check(Number.isFinite(time), 'now()', time, 'a finite number')
    return time
  }
  checkedNow()
  const defaults = { version: 0, ttl: Infinity, lockTimeout: 10_000, storageTimeout: DEFAULT_STORAGE_TIMEOUT }
  return {
    ...withDefaults(defaults, options),
    now: checkedNow,
    keepStale: Math.max(keepStale, staleWhileRevalidate, staleIfError),
    diskLimits: toDiskLimits(disk),
  }
}

/** `undefined` for a context that names no limit, and so follows the others. */
function toDiskLimits(disk: CacheOptions<unknown>['disk']): Settings['diskLimits'] {
  if (disk === false) return false
  if (disk?.maxEntries === undefined && disk?.maxBytes === undefined) return undefined
  return [disk.maxEntries ?? DEFAULT_LIMITS[0], disk.maxBytes ?? DEFAULT_LIMITS[1]]
}
