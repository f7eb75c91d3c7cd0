import { MemoryCache } from 'tabcache/memory'

/** A cache of the letters of `keys`, eldest first, each holding its capital. */
export const letters = (keys, options = {}) => MemoryCache.fromKeys(keys, key => key.toUpperCase(), options)

/** A cache's keys, eldest first, as one string. */
export const order = cache => [...cache.keys()].join('')

/** Collects a cache's removals as `reason key`. */
export function removals(cache) {
  const seen = []
  cache.on('remove', ({ key, reason }) => seen.push(`${reason} ${key}`))
  return seen
}

/** What `action` throws. */
export function thrown(action) {
  try {
    action()
  } catch (error) {
    return error
  }
  throw new Error('Nothing was thrown')
}
