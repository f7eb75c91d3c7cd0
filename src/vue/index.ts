export { useCached, type CachedRefs } from './use-cached.js'
