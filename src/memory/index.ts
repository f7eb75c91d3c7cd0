export { CacheError, type CacheErrorCode } from '../errors.js'
export { cacheKey } from './cache-key.js'
export { cached, type CachedOptions } from './cached.js'
export { memoize } from './memoize.js'
export { MemoryCache } from './memory-cache.js'

export type {
  Memoized,
  MemoizeOptions,
  MemoizeStats,
  SharedMemoizeOptions,
  TieredMemoizeOptions,
} from './memoize-types.js'
export type { EvictionPolicy } from './policies/eviction-policy.js'
export type { MemoryPolicy } from './policy.js'
export type {
  DumpedEntry,
  MemoryCacheEvents,
  MemoryCacheOptions,
  MemoryOrder,
  MemorySetOptions,
} from './types.js'
