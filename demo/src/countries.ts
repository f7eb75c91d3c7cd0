// Start here. Every pane and tab runs this module, and the name alone makes their caches one.
import { createCache } from 'tabcache'
import { getSettings } from './state.js'
import type { Country, Timing } from './types.js'

export const countries = createCache<Country, string>({ name: 'countries' })

export interface Read extends Timing {
  country: Country
  stale: boolean
}

/** A country from memory, disk or the origin. An app needs only `load`; the rest finds out which one answered. */
export async function readCountry(code: string): Promise<Read> {
  const { ttl } = await getSettings()
  const start = performance.now()
  const read = (country: Country, tier: Read['tier'], stale = false) => {
    return { country, tier, stale, ms: performance.now() - start }
  }

  const held = await countries.getEntry(code)
  if (held && !held.stale) return read(held.value, held.tier)
  try {
    // However many panes and tabs get here at once, one of them runs the loader.
    const country = await countries.load(code, async () => (await fetchCountries([code]))[0], { ttl })
    return read(country, 'network')
  } catch (error) {
    if (!held) throw error
    return read(held.value, held.tier, true)
  }
}

/** Stores the countries that are missing or stale, with one request for them all. */
export async function saveCountries(codes: string[]): Promise<void> {
  const { ttl } = await getSettings()
  await countries.loadMany(codes, fetchCountries, { ttl })
}

async function fetchCountries(codes: string[]): Promise<Country[]> {
  const { offline, latency } = await getSettings()
  if (offline) throw new Error('The Offline switch is on')
  const query = new URLSearchParams([['latency', String(latency)], ...codes.map(code => ['code', code])])
  const response = await fetch(`/api/countries?${query}`)
  if (!response.ok) throw new Error(`The origin answered ${response.status}`)
  return response.json()
}
