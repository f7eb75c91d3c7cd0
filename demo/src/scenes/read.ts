import { fetchCountry } from '../api.js'
import { cache } from './cache.js'

// From memory, else from disk, else the origin.
export const read = (code: string, ttl: number) =>
  cache.load(code, fetchCountry, {
    ttl,
    // If the origin fails, use the old copy,
    staleIfError: Infinity,
    // and ask it again at the very next read.
    errorBackoff: 0,
  })
