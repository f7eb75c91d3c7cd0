export { useCached, useCachedValue, useSuspenseCached, type Cached, type UseCachedOptions } from './hooks.js'
