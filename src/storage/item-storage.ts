/** A cache behind the async storage calls that TanStack Query, zustand and localForage use. None relies on `this`. */
export interface ItemStorage<V = unknown> {
  /**
   * The item, or `null` if it is missing or stale. A failure goes to `onError` and reads as `null`, except that a
   * pinned storage waits for a disk that may come back.
   */
  getItem<T extends V = V>(this: void, key: string): Promise<T | null>
  /**
   * Stores an item, `undefined` as `null`, and resolves to it once the write has settled. Saving again what was last
   * read or written here makes no event if it changes nothing. A failure goes to `onError`.
   */
  setItem<T extends V>(this: void, key: string, value: T): Promise<T>
  /** Removes an item. A failure goes to `onError`. */
  removeItem(this: void, key: string): Promise<void>
  /** Every key and value, sorted by key. None counts as a use. */
  entries<T extends V = V>(this: void): Promise<[key: string, value: T][]>
  /** Every key, sorted. */
  keys(this: void): Promise<string[]>
  /** The key at an index of `keys()`, or `null`. */
  key(this: void, index: number): Promise<string | null>
  /** The number of items. */
  length(this: void): Promise<number>
  /** Visits the items in key order, counting from 1, until `visit` returns something, and resolves to that. */
  iterate<T extends V = V, Result = void>(
    this: void,
    visit: (value: T, key: string, count: number) => Result,
  ): Promise<Result | undefined>
  /** Removes the items under `prefix`, or without one clears the cache. Rejects if the disk may still hold any. */
  clear(this: void): Promise<void>
}
