export { useCached, useCachedValue, type Cached, type UseCachedOptions } from './hooks.js'
