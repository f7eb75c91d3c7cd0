import type { TabCache } from '../index.js'
import { rejectFilter } from '../memory/reject-filter.js'
import { check, checkNumber, checkType } from '../util/check.js'
import { rejectIgnored, warnIgnored } from '../util/options.js'

/** Options of `createStorage`. */
export interface StorageOptions {
  /** Put before every key, so that several storages can share a cache. Default: none. */
  prefix?: string
  /**
   * For state that cannot be fetched again: the items are never evicted, and a read or listing tells `onError` once
   * and waits for a disk that is busy or failing. It answers at once with `disk: false`, with no IndexedDB, or when a
   * later release owns the database. Default `false`.
   */
  pinned?: boolean
  /** Ms until an item reads as missing. Default: never if `pinned`, else the cache's `ttl`. */
  ttl?: number
  /**
   * Is given what `getItem`, `setItem` or `removeItem` would have rejected with, and why a read is waiting for the
   * disk. If it throws, the call does reject. Default: `console.error`.
   */
  onError?: (error: unknown) => void
}

/** Options of `moveIn`. Use the `prefix` of the storage that will read the items. */
export interface MoveInOptions {
  /** Put before every key. Default: none. */
  prefix?: string
  /** Never evict the items. Default `true`, since the old store evicted none. */
  pinned?: boolean
  /** Ms until an item is stale. Default: never if `pinned`, else the cache's `ttl`. */
  ttl?: number
  /** Is told why the move is waiting for the disk. If it throws, the move rejects. Default: `console.error`. */
  onError?: (error: unknown) => void
}

export interface Settings {
  prefix: string
  pinned: boolean
  ttl: number | undefined
  onError: (error: unknown) => void
}

export function checkCache(cache: unknown): asserts cache is TabCache {
  check(
    typeof (cache as TabCache | undefined)?.peek === 'function',
    'cache',
    cache,
    'a cache from createCache',
  )
}

export function readOptions(caller: string, options: StorageOptions, pinnedByDefault: boolean): Settings {
  checkType('options', options, 'object')
  warnIgnored(caller, options, ['prefix', 'pinned', 'ttl', 'onError'])
  const { prefix = '', pinned = pinnedByDefault, onError = console.error } = options
  const { ttl = pinned ? Infinity : undefined } = options
  check(typeof prefix === 'string', 'prefix', prefix, 'a string')
  checkType('pinned', pinned, 'boolean')
  checkNumber('ttl', ttl)
  checkType('onError', onError, 'function')
  return { prefix, pinned, ttl, onError }
}

/** Checks what follows the arguments of a call for one item. localForage takes a callback there. */
export function checkKeyed(method: string, ignored: unknown): void {
  warnIgnored(`storage.${method}`, typeof ignored === 'function' ? { callback: ignored } : ignored)
}

/** The same for a call that reaches every item, which cannot be narrowed and must not seem to be. */
export function checkNoFilter(method: string, ignored: unknown): void {
  if (typeof ignored === 'function') return checkKeyed(method, ignored)
  rejectFilter(ignored)
  rejectIgnored(`storage.${method}`, ignored)
}
