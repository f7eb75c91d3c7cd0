export { createCache } from './cache/create-cache.js'
export { deleteCache } from './cache/delete-cache.js'
export { requestPersistence } from './disk/site-storage.js'
export { CacheAbortError, CacheError, CacheLoadError, type CacheErrorCode } from './errors.js'
export { cacheKey } from './memory/cache-key.js'
export { memoize } from './memory/memoize.js'

export type {
  Entry,
  EntryInfo,
  GetOptions,
  Lookup,
  ReadOptions,
  SetOptions,
  UpdateOptions,
} from './cache/types/entry.js'
export type { CacheEvents, CacheStats, CacheStatus, RemoveReason, TierStats } from './cache/types/events.js'
export type {
  BatchLoadContext,
  BatchLoader,
  LoadContext,
  Loader,
  LoadOptions,
  LoadPolicy,
} from './cache/types/loader.js'
export type { Observed, ObserveOptions, Observer } from './cache/types/observer.js'
export type { CacheOptions, Limits } from './cache/types/options.js'
export type { CacheTransaction, ListOptions, TabCache, Watch } from './cache/types/tab-cache.js'
export type { Key } from './util/key.js'
