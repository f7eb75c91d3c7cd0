import { fetchCountries } from '../api.js'
import { files, flagUrl } from '../files.js'
import { cache } from './cache.js'

export async function save(
  codes: string[],
  ttl: number,
  onProgress: () => void,
) {
  // One request for all that are missing or stale.
  await cache.loadMany(codes, fetchCountries, {
    ttl,
  })
  // The service worker serves flags from `files`.
  await files.prefetch(codes.map(flagUrl), {
    strategy: 'cache-first',
    onProgress,
  })
}
