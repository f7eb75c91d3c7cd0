import { fetchCountry } from '../api.js'
import { cache } from './cache.js'

// Every pane and tab runs this at once. One loader
// runs, and all the other reads share its result.
export function rush(code: string, ttl: number) {
  return Array.from({ length: 50 }, () =>
    cache.load(code, fetchCountry, { ttl }),
  )
}
