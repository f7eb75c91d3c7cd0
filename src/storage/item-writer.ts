import type { EntryInfo, SetOptions, TabCache } from '../index.js'
import { linger } from '../util/async.js'
import { hasNoDisk, isDiskDown } from './patience.js'
import { RecentItems } from './recent-items.js'
import { snapshot } from './snapshot.js'

/** A repeated write renews an item's lifetime, unless less than this share of it, and this many ms, have passed. */
const RENEW_AFTER_SHARE = 0.1
const RENEW_AFTER_MS = 1000

/**
 * Writes a storage's items, and leaves out a write that would change nothing. Otherwise two tabs that each save what
 * they hear from the other would never stop.
 *
 * Any other write goes to the cache within the call, so that it keeps its place among the cache's own calls.
 */
export class ItemWriter {
  readonly #cache: TabCache
  readonly #options: SetOptions
  readonly #recent = new RecentItems()
  /** The keys that have been read within the present task. */
  readonly #justRead = new Set<string>()
  /** The keys whose last write the disk did not take. To repeat that is to try again. */
  readonly #unsaved = new Set<string>()
  /** For each key, the repeated write that is being checked, until a later write takes its place. */
  readonly #checks = new Map<string, Promise<boolean>>()

  constructor(cache: TabCache, options: SetOptions) {
    this.#cache = cache
    this.#options = options
  }

  /** Takes note of a value that the app is about to be given. */
  noteRead(key: string, value: unknown): void {
    // An object that was handed out before may have been edited since, so its first snapshot stands.
    if (this.#recent.get(key)?.object?.deref() !== value) this.#recent.set(key, value, snapshot(value))
    if (!this.#justRead.size) void linger(() => false).then(() => this.#justRead.clear())
    this.#justRead.add(key)
  }

  async write(key: string, value: unknown): Promise<void> {
    const text = snapshot(value)
    this.#checks.delete(key)
    if (this.#looksRepeated(key, text)) {
      const check = this.#wouldChange(key)
      this.#checks.set(key, check)
      // If the check fails, so will the write, and say why.
      const wouldChange = await check.catch(() => true)
      if (this.#checks.get(key) !== check) return
      this.#checks.delete(key)
      if (!wouldChange) return
    }
    this.#justRead.delete(key)
    this.#recent.set(key, value, text)
    let saved = false
    try {
      saved = await this.#cache.set(key, value, this.#options)
    } finally {
      if (saved || hasNoDisk(this.#cache)) this.#unsaved.delete(key)
      else this.#unsaved.add(key)
    }
  }

  /** Whether the item has this value, as far as this tab knows without asking the disk. */
  #looksRepeated(key: string, text: string | undefined): boolean {
    if (text === undefined || text !== this.#recent.get(key)?.snapshot) return false
    if (this.#unsaved.has(key) || isDiskDown(this.#cache)) return false
    const held = this.#cache.getSync(key)
    return held === undefined ? this.#justRead.has(key) : snapshot(held) === text
  }

  /** Whether a write that looks repeated must be made all the same. */
  async #wouldChange(key: string): Promise<boolean> {
    const cache = this.#cache
    // Saving what has only just been read is no new decision, and must not undo another tab's change since.
    const isEcho = this.#justRead.has(key)
    const changes = followChanges(cache, key)
    try {
      const [entry] = await Promise.all([cache.peekEntry(key), isEcho ? undefined : cache.sync()])
      if (!entry) return true
      const isAsWanted = await this.#isAsWanted(key, entry, isEcho)
      if (changes.removedHere) return false
      if (changes.changedElsewhere) return !isEcho
      return !isAsWanted || this.#unsaved.has(key) || isDiskDown(cache)
    } finally {
      changes.stop()
    }
  }

  /**
   * Whether writing an entry again would leave its pinning, tags and lifetime as they are. An echo only ever makes
   * it last longer, or two tabs with different options would each undo the other's for ever.
   */
  async #isAsWanted(key: string, entry: EntryInfo, isEcho: boolean): Promise<boolean> {
    const { pinned = false, ttl } = this.#options
    const lifetime = entry.expires - entry.mtime
    const end = ttl === undefined ? entry.expires : entry.mtime + ttl
    const isSame = entry.pinned === pinned && entry.expires === end
    const lastsLonger = entry.pinned === pinned ? entry.expires > end : entry.pinned
    if (entry.stale || entry.tags.length || !(isSame || (isEcho && lastsLonger))) return false
    if (lifetime === Infinity) return true
    return this.#cache.has(key, { maxAge: Math.min(lifetime * RENEW_AFTER_SHARE, RENEW_AFTER_MS) })
  }
}

/** What becomes of a key from now until `stop`. */
interface Changes {
  removedHere: boolean
  changedElsewhere: boolean
  stop: () => void
}

function followChanges(cache: TabCache, key: string): Changes {
  const onChange = (event: { key?: unknown; source: string }): void => {
    const reachesKey = event.key === undefined || event.key === key
    if (reachesKey && event.source === 'remote') changes.changedElsewhere = true
  }
  const stops = [
    ...(['set', 'remove', 'expire', 'reset'] as const).map(name => cache.on(name, onChange)),
    cache.on('invalidate', ({ source, all, keys, prefixes }) => {
      const reachesKey = all || keys.includes(key) || prefixes.some(prefix => key.startsWith(prefix))
      if (reachesKey && source === 'local') changes.removedHere = true
    }),
  ]
  const changes = { removedHere: false, changedElsewhere: false, stop: () => stops.forEach(stop => stop()) }
  return changes
}
