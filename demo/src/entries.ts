import type { EntryInfo } from 'tabcache'
import { cache } from './scenes/cache.js'

/**
 * Calls `draw` with the cached countries, most recently used first, whenever any tab changes them. A read raises
 * no event, so call the returned function after one.
 */
export function watchEntries(draw: (entries: EntryInfo<string>[]) => void): () => void {
  let frame = 0
  let timer: number | undefined

  async function list() {
    await cache.sync()
    const entries = (await cache.list()).reverse()
    draw(entries)
    // Nor is there an event for turning stale, so come back when the next entry does.
    const next = Math.min(...entries.filter(entry => !entry.stale).map(entry => entry.expires))
    clearTimeout(timer)
    if (next < Infinity) timer = setTimeout(redraw, next - Date.now() + 1)
  }

  function redraw() {
    cancelAnimationFrame(frame)
    frame = requestAnimationFrame(list)
  }

  for (const name of ['set', 'remove', 'expire', 'reset'] as const) cache.on(name, redraw)
  redraw()
  return redraw
}
