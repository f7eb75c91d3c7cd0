import { createCache } from 'tabcache'
import type { Country } from '../types.js'

// The name alone makes it one cache for all tabs.
export const cache = createCache<Country, string>({
  name: 'countries',
})
