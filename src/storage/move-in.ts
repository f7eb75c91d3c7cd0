import { CacheError } from '../errors.js'
import type { TabCache } from '../index.js'
import { check } from '../util/check.js'
import type { Key } from '../util/key.js'
import { cacheNameOf } from './create-storage.js'
import { checkCache, readOptions, type MoveInOptions, type Settings } from './options.js'
import { hasNoDisk, Patience } from './patience.js'

/**
 * The store that `moveIn` empties. A localForage instance is one. For a custom store of idb-keyval, write
 * `keys: () => keys(custom)`, and the other two likewise.
 */
export interface OldStore<OldKey = string> {
  /** Every key that it holds. */
  keys(): readonly OldKey[] | PromiseLike<readonly OldKey[]>
  /** A key's value, or a promise of it; `null` or `undefined` if it has none. */
  getItem(key: OldKey): unknown
  /** Removes a key. It may return a promise. */
  removeItem(key: OldKey): unknown
}

/** What one call of `moveIn` did. */
export interface MoveInResult<OldKey = string> {
  /** How many items it stored. One that the cache had already is not counted. */
  moved: number
  /** The items that could not be moved, each with the reason. They stay in the old store. */
  left: LeftItem<OldKey>[]
}

/** An item that `moveIn` could not move. */
export interface LeftItem<OldKey = string> {
  /** Its key in the old store. */
  key: OldKey
  /** Why: its key or value cannot be stored, there is no room, or the old store could not read it. */
  error: unknown
}

/** How many items share a commit, and are in memory together. */
const BATCH = 64

/**
 * Moves the items of localForage, idb-keyval or a store like them into a cache. Await it at every start, before the
 * app uses the cache: it is safe in several tabs at once, and finishes a move that was cut short. An item leaves the
 * old store only once the cache's disk has its key, and a value that the cache has already is kept. Once the old
 * store is empty, it only lists that store's keys. It rejects if the old store cannot list or remove its items.
 *
 * - Tabs that start together store each item once, and neither goes on until all are there.
 * - Where the cache has the key, even stale, the old value is removed. A key deleted later stays gone.
 * - An item that does not fit, or whose key is neither a string nor a number, stays in the old store, is listed in
 *   `left`, and is tried again at the next start.
 * - With no IndexedDB, or `disk: false`, the items are copied into memory and the old store keeps them.
 * - `undefined` is stored as `null`.
 * - What a tab of the app's previous release writes later is moved at the next start, unless the cache has that key.
 */
export async function moveIn<V, OldKey = string>(
  cache: TabCache<V> | TabCache<V, string>,
  from: OldStore<OldKey>,
  options: MoveInOptions = {},
): Promise<MoveInResult<OldKey>> {
  checkCache(cache)
  const methods = ['keys', 'getItem', 'removeItem'] as const
  const isStore = methods.every(method => typeof from?.[method] === 'function')
  check(isStore, 'from', from, 'an object with keys, getItem and removeItem')
  // Every key would count as moved already, and be removed.
  if (cacheNameOf(from) === cache.name)
    throw new TypeError('from must be the old store, not a storage of this cache')
  return new Move(cache, from, readOptions('moveIn', options, true)).run()
}

class Move<OldKey> {
  readonly #cache: TabCache
  readonly #from: OldStore<OldKey>
  readonly #settings: Settings
  readonly #result: MoveInResult<OldKey> = { moved: 0, left: [] }
  readonly #patience: Patience

  constructor(cache: TabCache, from: OldStore<OldKey>, settings: Settings) {
    this.#cache = cache
    this.#from = from
    this.#settings = settings
    this.#patience = new Patience(cache, settings.onError)
  }

  async run(): Promise<MoveInResult<OldKey>> {
    const keys = [...(await this.#from.keys())]
    for (let start = 0; start < keys.length; start += BATCH)
      await this.#move(keys.slice(start, start + BATCH))
    return this.#result
  }

  async #move(keys: OldKey[]): Promise<void> {
    const refusal = await this.#patience.withDisk(() => this.#copy(keys))
    if (!refusal) {
      // With no disk, the old store's copy is the only one that lasts.
      if (!hasNoDisk(this.#cache)) await Promise.all(keys.map(key => this.#from.removeItem(key)))
    } else if (keys.length === 1) {
      this.#result.left.push({ key: keys[0], error: refusal.error })
    } else {
      // One bad item must not keep the others out.
      for (const key of keys) await this.#move([key])
    }
  }

  /** Stores the items that the cache lacks, all or none. Resolves to the reason if it stores none. */
  async #copy(keys: OldKey[]): Promise<{ error: unknown } | undefined> {
    const { pinned, ttl } = this.#settings
    try {
      const stored = await this.#cache.transaction(async tx => {
        const held = await Promise.all(keys.map(async key => tx.get(this.#newKey(key), { allowStale: true })))
        // The old store is read second. If another tab moves an item and its app deletes it, then either the
        // old store has lost it by now, or this transaction is run again.
        const items = await this.#readOld(keys.filter((_, index) => held[index] === undefined))
        for (const [key, value] of items) tx.set(this.#newKey(key), value, { pinned, ttl })
        return items.length
      })
      this.#result.moved += stored
    } catch (error) {
      if (error instanceof CacheError && error.code === 'closed') throw error
      return { error }
    }
  }

  /** The items that the old store still has, with `undefined` as `null`. */
  async #readOld(keys: OldKey[]): Promise<[OldKey, unknown][]> {
    const values = await Promise.all(keys.map(key => this.#from.getItem(key)))
    const items = keys.map((key, index): [OldKey, unknown] => [key, values[index] ?? null])
    if (items.every(([, value]) => value !== null)) return items
    // A stored null reads just like an item that has gone.
    const present = new Set(await this.#from.keys())
    return items.filter(([key, value]) => value !== null || present.has(key))
  }

  #newKey(key: OldKey): Key {
    check(typeof key === 'string' || typeof key === 'number', 'key', key, 'a string or a number')
    const { prefix } = this.#settings
    return prefix ? prefix + key : key
  }
}
