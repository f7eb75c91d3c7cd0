/** A cache written the slow, obvious way: one array, eldest first, scanned and sorted for everything. */
export class Model {
  entries = []
  events = []
  time = 0
  #clock = 0
  #small = []
  #main = []
  #ghosts = []

  constructor(options) {
    this.options = { ...options }
  }

  get totalSize() {
    return this.entries.reduce((sum, entry) => sum + entry.size, 0)
  }

  find(key) {
    return this.entries.find(entry => Object.is(entry.key, key))
  }

  get(key) {
    const entry = this.find(key)
    if (!entry) return
    entry.uses++
    entry.recent = Math.min(entry.recent + 1, 3)
    entry.usedAt = ++this.#clock
    if (this.options.policy !== 'fifo') this.entries = [...this.entries.filter(each => each !== entry), entry]
    return entry.value
  }

  set(key, value, size = 1, ttl = Infinity) {
    const old = this.find(key)
    const added = old ? 0 : 1
    const growth = size - (old?.size ?? 0)
    if ((added || growth > 0) && this.#over(added, growth)) {
      this.evict(this.share(this.options.trimFactor), added, growth, old)
    }
    this.events.push(['set', old ? 'update' : 'insert', key, value, old?.value])
    const fields = { key, value, size, expires: this.time + ttl }
    if (old) {
      this.get(key)
      Object.assign(old, fields)
      return
    }
    const entry = { ...fields, uses: 1, recent: 0, usedAt: ++this.#clock }
    this.entries.push(entry)
    ;(this.#ghosts.includes(key) ? this.#main : this.#small).push(entry)
    this.#ghosts = this.#ghosts.filter(ghost => !Object.is(ghost, key))
  }

  remove(entry, reason) {
    if (!entry) return
    const evicted = reason === 'evict'
    if (evicted && this.#small.includes(entry)) this.#ghosts.push(entry.key)
    const others = each => each !== entry
    this.entries = this.entries.filter(others)
    this.#small = this.#small.filter(others)
    this.#main = this.#main.filter(others)
    while (this.#ghosts.length > this.entries.length + (evicted ? 1 : 0)) this.#ghosts.shift()
    this.events.push(['remove', reason, entry.key, entry.value])
    return [entry.key, entry.value]
  }

  advance(ms) {
    this.time += ms
    for (const entry of this.entries.toSorted((a, b) => a.expires - b.expires)) {
      if (entry.expires <= this.time) this.remove(entry, 'expire')
    }
  }

  share(fraction) {
    return fraction ? Math.max(1, Math.floor(this.entries.length * fraction)) : 0
  }

  evict(count, added = 0, growth = 0, spare = undefined) {
    const { canEvict = () => true, onVeto } = this.options
    // The random policy's picks are seen through the veto, which is not asked about the entry being written.
    const offered = this.options.policy === 'random' ? [spare] : []
    const victims = []
    const freed = () => victims.reduce((sum, entry) => sum + entry.size, 0)
    while (victims.length < count || this.#over(added - victims.length, growth - freed())) {
      const entry = this.#candidate(offered)
      if (!entry) break
      offered.push(entry)
      if (entry === spare) continue
      if (canEvict(entry.value, entry.key)) victims.push(entry)
      else if (onVeto === 'overflow') break
    }
    for (const entry of victims) this.remove(entry, 'evict')
    return victims.length
  }

  #over(added, growth) {
    const { maxEntries, maxSize } = this.options
    return this.entries.length + added > maxEntries || this.totalSize + growth > maxSize
  }

  #candidate(offered) {
    const fresh = entries => entries.filter(entry => !offered.includes(entry))
    const left = fresh(this.entries)
    if (!left.length) return
    switch (this.options.policy) {
      case 'lru':
      case 'fifo':
        return left[0]
      case 'mru':
        return left.at(-1)
      case 'lfu':
        return left.sort((a, b) => a.uses - b.uses || a.usedAt - b.usedAt)[0]
      case 'largest-key':
        return left.sort((a, b) => b.key - a.key)[0]
      case 'random': {
        // The policy's array is its own affair: follow the real cache's picks, which must be among those left.
        const entry = this.find(this.options.picks.shift())
        if (!left.includes(entry))
          throw new Error('The random policy picked no key, or one it should not have')
        return entry
      }
      case 's3-fifo':
        for (;;) {
          const small = fresh(this.#small)
          const fromSmall = small.length > left.length / 10
          const [entry] = fromSmall ? small : fresh(this.#main)
          if (!entry.recent) return entry
          entry.recent = fromSmall ? 0 : entry.recent - 1
          this.#small = this.#small.filter(each => each !== entry)
          this.#main = [...this.#main.filter(each => each !== entry), entry]
        }
    }
  }
}
