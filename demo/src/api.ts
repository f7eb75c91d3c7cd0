// The loaders: plain requests to the origin, which know nothing of the cache.
import { getSettings } from './state.js'
import type { Country } from './types.js'

const fetched = new Set<string>()

export async function fetchCountries(codes: string[]): Promise<Country[]> {
  const { offline, latency, visit } = await getSettings()
  if (offline) throw new Error('The Offline switch is on')
  const query = new URLSearchParams({ latency: String(latency), visit })
  for (const code of codes) query.append('code', code)
  const response = await fetch(`/api/countries?${query}`)
  if (!response.ok) throw new Error(`The origin answered ${response.status}`)
  return response.json()
}

export async function fetchCountry(code: string): Promise<Country> {
  const [country] = await fetchCountries([code])
  fetched.add(code)
  return country
}

/** True once for each request that this page made for a country, so that one read gets the credit for it. */
export const claimRequest = (code: string): boolean => fetched.delete(code)
