const sum = entries => entries.reduce((bytes, entry) => bytes + entry.value.length, 0)

/** What the shared disk should hold, written as plainly as the guarantees can be. */
export class ReferenceModel {
  /** `{ key, value, mtime, expires, tags, pinned }` by key, least recently used first. */
  entries = new Map()
  now = 0
  /** The reason for each eviction and refusal so far. */
  losses = []

  constructor(limits) {
    this.limits = limits
  }

  copy() {
    return Object.assign(new ReferenceModel(this.limits), { entries: new Map(this.entries), now: this.now })
  }

  peek(key) {
    const entry = this.entries.get(key)
    return entry?.expires > this.now ? entry.value : undefined
  }

  use(key) {
    const entry = this.entries.get(key)
    if (this.entries.delete(key)) this.entries.set(key, entry)
  }

  get(key) {
    const value = this.peek(key)
    if (value !== undefined) this.use(key)
    return value
  }

  /** Whether pinned entries leave room for each of these. */
  hasRoomFor(pairs, { pinned }) {
    const others = this.#all().filter(entry => entry.pinned && !pairs.some(([key]) => key === entry.key))
    const added = pairs.map(([, value]) => ({ value }))
    return pinned ? this.#fits([...others, ...added]) : added.every(entry => this.#fits([...others, entry]))
  }

  /** All or nothing. A refused write still takes the older values away. */
  setMany(pairs, options) {
    const { ttl = Infinity, tags = [], pinned = false } = options
    const fits = this.hasRoomFor(pairs, options)
    if (!fits) this.losses.push('refusal')
    for (const [key, value] of pairs) {
      this.entries.delete(key)
      if (fits) this.entries.set(key, { key, value, mtime: this.now, expires: this.now + ttl, tags, pinned })
    }
    return fits
  }

  /** Returns how many it removed. */
  delete(test) {
    const doomed = this.#all().filter(test)
    for (const { key } of doomed) this.entries.delete(key)
    return doomed.length
  }

  /** Returns how many it reached. */
  expire(test) {
    const reached = this.#all().filter(test)
    for (const entry of reached)
      this.entries.set(entry.key, { ...entry, expires: Math.min(entry.expires, this.now) })
    return reached.length
  }

  /**
   * Ends a commit: expired entries go first, then the least recently used, and no more than must.
   * Which expired entry goes before which is not promised, so those that the real disk `kept` go last.
   */
  evict(kept) {
    const loose = this.#all().filter(entry => !entry.pinned)
    const expired = loose
      .filter(entry => entry.expires <= this.now)
      .sort((a, b) => kept.has(a.key) - kept.has(b.key) || a.value.length - b.value.length)
    for (const entry of new Set([...expired, ...loose])) {
      if (this.#fits(this.#all())) return
      const eldest = this.#all()[0]
      if (entry !== eldest && expired.includes(entry)) this.losses.push('expiredFirst')
      else this.losses.push(eldest.pinned ? 'pinnedSpared' : 'leastRecent')
      this.entries.delete(entry.key)
    }
  }

  get bytes() {
    return sum(this.#all())
  }

  #all() {
    return [...this.entries.values()]
  }

  #fits(entries) {
    return entries.length <= this.limits.maxEntries && sum(entries) <= this.limits.maxBytes
  }
}
