import { CacheError, createCache, type TabCache } from '../../index.js'
import { selectorOf } from '../policy/vary.js'
import type { HttpCacheOptions } from '../types.js'
import { firstVariantKey, isKeyedByUrl, Keys, type Address } from './keys.js'
import { isUsable, sizeOfStored, type StoredEntry, type StoredResponse } from './stored-response.js'

/** What a lookup needs to know of a request. */
export interface Lookup {
  request: Request
  address: Address
  /** From a service worker's fetch event, where the browser checks `integrity` itself. */
  intercepted: boolean
}

/** The key that a request's response belongs under, and what is there now. */
export interface Slot {
  key: string
  /** The entry, if it matches the request. */
  entry: StoredEntry | undefined
  /** The id of the response under the key, matching or not. */
  storedId: number | undefined
  /** The id of a response for the key that this context had received, but not yet stored. */
  arrivedId: number | undefined
}

/** A load of this context whose caller has its response. */
export interface Arrival {
  id: number
  /** Once the loader has nothing more to wait for: resolves when the load is over. */
  ending?: Promise<void>
}

/**
 * Finds stored responses. A URL's first variant has the plain key, so the usual hit is one read; its `Vary`
 * leads to the keys of the others. No lookup rejects: a failure is reported, and reads as a miss.
 */
export class ResponseStore {
  readonly cache: TabCache<StoredResponse, string>
  readonly keys: Keys
  readonly arrivals = new Map<string, Arrival>()
  #ignoreVary: string[]
  #report: (error: CacheError) => void

  constructor(options: HttpCacheOptions, report: (error: CacheError) => void) {
    const { name, version, memory, disk, lockTimeout, storageTimeout, now } = options
    // Entries get no ttl, since each request judges freshness for itself. A stale entry is an invalidated one.
    this.cache = createCache<StoredResponse, string>({
      ...{ name, version, memory, disk, lockTimeout, storageTimeout, now },
      keepStale: Infinity,
      sizeOf: sizeOfStored,
      validate: isUsable,
    })
    this.keys = new Keys(options)
    this.#ignoreVary = options.ignoreVary?.map(header => header.toLowerCase()) ?? []
    this.#report = report
  }

  selectorOf(vary: readonly string[], request: Request): string {
    return selectorOf(vary, request, this.#ignoreVary, this.keys.conceal)
  }

  /** Whether a stored response is one that this request could have got from the network. */
  matches(stored: StoredResponse, { request, intercepted }: Lookup): boolean {
    const { finalUrl } = stored
    if (finalUrl !== undefined) {
      if (request.mode === 'navigate' ? !finalUrl : request.redirect !== 'follow') return false
      if (request.mode === 'same-origin' && !finalUrl.startsWith(`${new URL(request.url).origin}/`))
        return false
    }
    if (!intercepted && request.integrity && request.integrity !== stored.integrity) return false
    return this.selectorOf(stored.vary, request) === stored.selector
  }

  async find(lookup: Lookup): Promise<Slot> {
    let { key } = lookup.address
    let entry = await this.#read(key)
    const selector = entry && this.selectorOf(entry.value.vary, lookup.request)
    if (selector !== entry?.value.selector) {
      key = this.keys.variantKey(lookup.address, selector!)
      entry = await this.#read(key)
    }
    return {
      key,
      entry: entry && this.matches(entry.value, lookup) ? entry : undefined,
      storedId: entry?.value.id,
      arrivedId: this.arrivals.get(key)?.id,
    }
  }

  /**
   * `find`, and then a scan, for when the network cannot help. That reaches a variant whose first variant has
   * been evicted, and a response that is stored under the URL which redirected to this one.
   */
  async search(lookup: Lookup): Promise<StoredEntry | undefined> {
    const { entry } = await this.find(lookup)
    if (entry) return entry
    const { address } = lookup
    let newest: StoredEntry | undefined
    for (const key of (await this.cache.keys({ tag: `url:${address.url}` }).catch(this.fail)) ?? []) {
      const first = firstVariantKey(key)
      const direct = first === address.key
      // Another owner's key, and a POST's, ends otherwise than this one.
      if (!direct && first.replace(/^\S+/, '') !== address.key.replace(/^\S+/, '')) continue
      let found = await this.#read(key)
      // A custom key may be all that tells users apart, so nothing crosses from one, or to one.
      if (
        !direct &&
        !(found && isKeyedByUrl(first, found.value.url) && isKeyedByUrl(address.key, address.url))
      )
        continue
      if (found?.value.finalUrl === address.url)
        found = { ...found, value: { ...found.value, finalUrl: undefined } }
      else if (!direct) continue
      if (found && this.matches(found.value, lookup) && !(newest && newest.mtime > found.mtime))
        newest = found
    }
    return newest
  }

  /** Reports a failure of the tiered cache. Being closed is none. */
  fail = (error: unknown): undefined => {
    if (!(error instanceof CacheError))
      this.#report(new CacheError('storage', 'The cache failed', { cause: error }))
    else if (error.code !== 'closed') this.#report(error)
  }

  /** Whoever has read a response to its end expects the next request to find it, not to join its load. */
  async #read(key: string): Promise<StoredEntry | undefined> {
    const ending = this.arrivals.get(key)?.ending
    if (ending) await ending
    try {
      return await this.cache.getEntry(key)
    } catch (error) {
      return this.fail(error)
    }
  }
}
