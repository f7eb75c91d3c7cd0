import { cache } from './cache.js'

// Gone from the disk, and from every tab's memory.
export const forget = (code: string) =>
  cache.delete(code)

export const clear = () => cache.clear()
