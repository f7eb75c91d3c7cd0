/**
 * A cache behind the async storage calls that TanStack Query, zustand and localForage use. None relies on `this`.
 *
 * `getItem`, `setItem` and `removeItem` do not reject unless `onError` throws: TanStack Query deletes an entry whose
 * read rejects, and neither it nor zustand catches a rejected write. `keys`, `key` and `length` read no values, so
 * they count an item that the cache's `isFresh` or `validate` would refuse.
 */
export interface ItemStorage<V = unknown> {
  /**
   * The item, or `null` if it is missing or stale. A failure goes to `onError` and reads as `null`, except that a
   * pinned storage waits for a disk that may come back.
   */
  getItem<T extends V = V>(this: void, key: string): Promise<T | null>
  /**
   * Stores an item, `undefined` as `null`, and resolves to it once the write has settled. A failure goes to
   * `onError`. It does not wait for a disk that is down: the item is held in memory, and the cache's `error` event
   * says why.
   *
   * As with localStorage, saving the value that an item already has makes no write and no event, and saving what
   * `getItem` has only just returned never undoes another tab's change. This holds for a value that the storage has
   * lately read or written, made of primitives, plain objects, arrays, dates, maps and sets. An item with a `ttl` is
   * still written, to renew it, once a second or a tenth of its lifetime has passed.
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
