import type { CacheEvents, TabCache } from '../../index.js'
import type { HttpCacheEvents } from '../types.js'
import type { StoredEntry, StoredResponse } from './stored-response.js'

type Update = HttpCacheEvents['update']

/** Turns the writes of every context into `update` events, less those that only refreshed the same content. */
export class Updates {
  readonly #cache: TabCache<StoredResponse, string>
  /** The keys that this context was the last to write. */
  readonly #ownKeys = new Set<string>()
  readonly #ids = new WeakMap<Update, string>()

  constructor(cache: TabCache<StoredResponse, string>) {
    this.#cache = cache
    cache.on('set', ({ key, source }) => {
      if (source === 'local') this.#ownKeys.add(key)
      else this.#ownKeys.delete(key)
    })
    cache.on('remove', ({ key }) => this.#ownKeys.delete(key))
    cache.on('reset', () => this.#ownKeys.clear())
  }

  /** The update that a write made, if any. */
  async of({ key, mtime, source }: CacheEvents<string>['set']): Promise<Update | undefined> {
    const entry = await this.#cache.peekEntry(key)
    // By now a refresh may have overwritten the write in question.
    return entry && contentTime(entry) === mtime ? this.#describe(entry, source) : undefined
  }

  /** The last update of each response that has had one since `time`, oldest first. */
  async since(time: number): Promise<Update[]> {
    await this.#cache.sync()
    const written = (await this.#cache.list()).filter(({ mtime }) => mtime >= time)
    const entries = await Promise.all(written.map(({ key }) => this.#cache.peekEntry(key)))
    return entries
      .filter((entry): entry is StoredEntry => !!entry && contentTime(entry) >= Math.max(time, 0))
      .sort((a, b) => contentTime(a) - contentTime(b))
      .map(entry => this.#describe(entry, this.#ownKeys.has(entry.key) ? 'local' : 'remote'))
  }

  /** Tells updates apart: it is the same for two events about one write. */
  idOf(update: Update): string {
    return this.#ids.get(update)!
  }

  #describe(entry: StoredEntry, source: Update['source']): Update {
    const update = { url: entry.value.url, replaced: entry.value.replaced, source }
    this.#ids.set(update, `${entry.key} ${contentTime(entry)}`)
    return update
  }
}

function contentTime({ value, mtime }: StoredEntry): number {
  return value.contentMtime ?? mtime
}
