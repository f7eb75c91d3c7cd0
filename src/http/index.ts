export { createHttpCache } from './create-http-cache.js'
export { tierOf } from './tier.js'

export type {
  HttpCache,
  HttpCacheEvents,
  HttpCacheOptions,
  HttpPolicy,
  HttpStrategy,
  HttpListenOptions,
  PrefetchOptions,
  PrefetchProgress,
  RequestEvent,
  ResponseTier,
} from './types.js'
