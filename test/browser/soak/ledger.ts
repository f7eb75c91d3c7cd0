/**
 * What each key may hold, going by when writes began and were acknowledged. Time is a counter in this process,
 * so "before" is never a guess: a write is outdated only by one that began after it had ended.
 */
export class Ledger {
  #time = 0
  #writes = new Map()
  #evictions = new Map()
  #running = new Set()

  /** Notes the writes of a batch that is about to be sent. A write with no `id` is a deletion. */
  begin(writes) {
    const batch = { start: ++this.#time, end: Infinity }
    batch.writes = writes.map((write, order) => ({ ...write, batch, order, outdatedAt: Infinity }))
    for (const write of batch.writes) this.#of(write.key).add(write)
    this.#running.add(batch)
    return batch
  }

  /** `fate` says of each write: `'acknowledged'`, `'possible'` or `'never'`. */
  settle(batch, fate) {
    batch.end = ++this.#time
    const oldestRead = Math.min(...[...this.#running].map(({ start }) => start))
    for (const write of batch.writes) {
      const others = this.#of(write.key)
      if (fate(write) === 'never') others.delete(write)
      if (fate(write) !== 'acknowledged') continue
      for (const other of others) {
        const earlier = other.batch === batch ? other.order < write.order : other.batch.end < batch.start
        if (earlier) other.outdatedAt = Math.min(other.outdatedAt, batch.end)
        if (other.outdatedAt < oldestRead) others.delete(other)
      }
    }
  }

  /** Called once the batch's reads have been checked. */
  forget(batch) {
    this.#running.delete(batch)
  }

  evicted(keys) {
    for (const key of keys) this.#evictions.set(key, ++this.#time)
  }

  /** Whether a read in this batch may have found `id`, or nothing. */
  allows(batch, key, id) {
    const current = [...this.#of(key)].filter(write => write.outdatedAt > batch.start)
    if (current.some(write => write.id === id)) return true
    return id === undefined && current.some(write => this.#evictions.get(key) > write.batch.start)
  }

  describe(key) {
    const writes = [...this.#of(key)].map(({ id, batch, outdatedAt }) => [
      id,
      batch.start,
      batch.end,
      outdatedAt,
    ])
    return `writes (id, start, end, outdated): ${writes.join(' | ')}; evicted at ${this.#evictions.get(key)}`
  }

  #of(key) {
    const absent = { batch: { start: 0, end: 0 }, outdatedAt: Infinity }
    if (!this.#writes.has(key)) this.#writes.set(key, new Set([absent]))
    return this.#writes.get(key)
  }
}
