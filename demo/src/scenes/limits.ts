import { cache } from './cache.js'

// Each pane has a memory of its own.
export const limitMemory = (maxEntries: number) =>
  cache.resize({ memory: { maxEntries } })

// All of them share one budget on disk.
export const limitDisk = (maxEntries: number) =>
  cache.resize({ disk: { maxEntries } })
