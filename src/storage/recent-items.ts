/** What a storage last read or wrote under a key. */
export interface RecentItem {
  /** The value's snapshot at that time. The object itself may have been edited since. */
  readonly snapshot: string
  /** The value, if it is an object. */
  readonly object?: WeakRef<object>
}

/** About how many characters are kept in all. */
const BUDGET = 8_000_000
const OVERHEAD = 200

const weigh = (key: string, item: RecentItem): number => key.length + item.snapshot.length + OVERHEAD

/** The items that a storage has handled lately, within a budget. The very last one is kept whatever its size. */
export class RecentItems {
  readonly #items = new Map<string, RecentItem>()
  #weight = 0

  get(key: string): RecentItem | undefined {
    return this.#items.get(key)
  }

  /** A value with no snapshot only takes the place of the one before. */
  set(key: string, value: unknown, snapshot: string | undefined): void {
    this.#delete(key)
    if (snapshot === undefined) return
    const item = { snapshot, object: typeof value === 'object' && value ? new WeakRef(value) : undefined }
    this.#items.set(key, item)
    this.#weight += weigh(key, item)
    if (this.#weight <= BUDGET) return
    // Making room for many items at once keeps the search for the oldest rare.
    for (const oldest of this.#items.keys()) {
      if (this.#weight <= BUDGET / 2 || oldest === key) break
      this.#delete(oldest)
    }
  }

  #delete(key: string): void {
    const item = this.#items.get(key)
    if (!item) return
    this.#weight -= weigh(key, item)
    this.#items.delete(key)
  }
}
