// Finds out what answered a read, for display. A listing is no read, so the cache counts each one once.
import { claimRequest } from '../api.js'
import { cache } from '../scenes/cache.js'
import { getSettings } from '../state.js'
import type { Country, Timing } from '../types.js'

export interface Read extends Timing {
  country: Country
  stale: boolean
}

/** Starts one or more loads of a country. */
export type Loads = (code: string, ttl: number) => Promise<Country>[]

const infoOf = async (code: string) => (await cache.list()).find(({ key }) => key === code)

/** Runs the loads, and resolves to those that succeeded. */
export async function timeReads(code: string, loads: Loads): Promise<Read[]> {
  const { ttl } = await getSettings()
  const held = await infoOf(code)
  const start = performance.now()

  async function describe(country: Country): Promise<Read> {
    const read = { country, ms: performance.now() - start, stale: false }
    if (claimRequest(code)) return { ...read, tier: 'network' }
    if (!held) return { ...read, tier: 'shared' }
    const wasReplaced = held.stale && (await infoOf(code))?.mtime !== held.mtime
    return wasReplaced ? { ...read, tier: 'shared' } : { ...read, tier: held.tier, stale: held.stale }
  }

  const results = await Promise.allSettled(loads(code, ttl).map(load => load.then(describe)))
  return results.flatMap(result => (result.status === 'fulfilled' ? result.value : []))
}
