/**
 * Remembers each `clear` and `deleteByScope`. The tiered cache fences a load from the moment it begins, but a
 * request may begin its load long after it began itself: behind a lookup, a failed load or a prefetch queue.
 */
export class Wipes {
  /** Goes up with each wipe in this context. */
  count = 0
  /** Goes up as this context learns of each clear in another, which may have come before any given request. */
  remote = 0
  #last = new Map<string, number>()

  /** Notes a wipe of the entries with `tag`, or of all. */
  add(tag = ''): void {
    if (!tag) this.#last.clear()
    this.#last.set(tag, ++this.count)
  }

  /** Whether an entry with these tags would have been wiped since `count` was read. */
  since(count: number, tags: readonly string[]): boolean {
    return count < this.count && ['', ...tags].some(tag => (this.#last.get(tag) ?? 0) > count)
  }
}
