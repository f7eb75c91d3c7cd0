// Settings that every tab shares. They cannot be fetched again, so they are pinned: safe from eviction.
import { createCache } from 'tabcache'

export interface Settings {
  offline: boolean
  /** The origin's delay, in ms. */
  latency: number
  /** How long a fetched country stays fresh, in ms. */
  ttl: number
  /** The most countries in each pane's memory. */
  memory: number
  /** The most countries on disk. */
  disk: number
  /** The origin counts the requests of each visit apart. One starts when the dashboard opens. */
  visit: string
}

const DEFAULTS: Settings = { offline: false, latency: 600, ttl: 3_600_000, memory: 4, disk: 12, visit: '' }
const settings = createCache<Settings>({ name: 'settings' })

export const getSettings = async () => (await settings.get('all')) ?? DEFAULTS

// `update` is atomic across tabs, so two changes made at once both count.
export const changeSettings = (change: Partial<Settings>) =>
  settings.update('all', old => ({ ...(old ?? DEFAULTS), ...change }), { pinned: true })

/** Calls `listener` with the settings now, and whenever any tab changes them. */
export async function watchSettings(listener: (settings: Settings) => void): Promise<void> {
  // Read first, or the watch would begin with the defaults and a stored disk limit would shrink.
  await getSettings()
  settings.watch('all').subscribe(current => listener(current ?? DEFAULTS))
}
