export { useCached, useCachedValue, type UseCachedOptions } from './hooks.js'
export type { Cached } from './load-store.js'
