import { CacheError, createCache, type TabCache } from '../../index.js'
import { parseRange } from '../headers/range.js'
import { rangeApplies } from '../policy/conditions.js'
import { fieldOf } from '../policy/fields.js'
import {
  asPrefetched,
  opaqueSelector,
  selectorOf,
  selectsLanguage,
  withoutLanguage,
  type Asking,
} from '../policy/vary.js'
import type { HttpCacheOptions } from '../types.js'
import { Arrivals } from './arrivals.js'
import { Flags } from './flags.js'
import { firstVariantKey, isKeyedByUrl, Keys, type Address } from './keys.js'
import { OpaqueBodies } from './opaque-bodies.js'
import { asOnePart, Parts } from './parts.js'
import {
  isUsable,
  sizeOfStored,
  type Replayable,
  type StoredEntry,
  type StoredResponse,
} from './stored-response.js'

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
  /** With no `entry`: a stored 206 that holds the range asked for. */
  part: StoredEntry | undefined
  /** The id of the response under the key, matching or not. */
  storedId: number | undefined
  /** The id of a response for the key that this context had received, but not yet stored. */
  arrivedId: number | undefined
}

/**
 * Finds stored responses. A URL's first variant has the plain key, so the usual hit is one read; its `Vary`
 * leads to the keys of the others. No lookup rejects: a failure is reported, and reads as a miss.
 */
export class ResponseStore {
  readonly cache: TabCache<StoredResponse, string>
  readonly keys: Keys
  readonly arrivals: Arrivals
  readonly parts: Parts
  readonly opaqueBodies: OpaqueBodies
  #ignoreVary: string[]
  #report: (error: CacheError) => void

  constructor(options: HttpCacheOptions, report: (error: CacheError) => void) {
    const { name, version, memory, disk, lockTimeout, storageTimeout, now } = options
    // Entries get no ttl, since each request judges freshness for itself. A stale entry is an invalidated one.
    this.cache = createCache<StoredResponse, string>({
      name,
      version,
      memory,
      disk,
      lockTimeout,
      storageTimeout,
      now,
      keepStale: Infinity,
      sizeOf: sizeOfStored,
      validate: isUsable,
    })
    this.keys = new Keys(options)
    const flags = new Flags(this.keys.conceal('flags'))
    this.arrivals = new Arrivals(flags, this.keys)
    this.parts = new Parts(this.cache, this.keys)
    this.opaqueBodies = new OpaqueBodies(this.cache, flags, this.fail)
    this.#ignoreVary = options.ignoreVary?.map(header => header.toLowerCase()) ?? []
    this.#report = report
  }

  /** `waived` names headers to ignore besides those of `ignoreVary`. */
  selectorOf(vary: readonly string[], request: Asking, waived: readonly string[] = []): string {
    return selectorOf(vary, request, [...this.#ignoreVary, ...waived], this.keys.conceal)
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
    if (stored.opaqueId && (request.method !== 'GET' || request.headers.has('range'))) return false
    return this.#selects(stored, request)
  }

  async find(lookup: Lookup): Promise<Slot> {
    const { request, address } = lookup
    let { key } = address
    let stored = await this.#read(key)
    if (stored && !this.#selects(stored.value, request)) {
      const { vary } = stored.value
      key = this.keys.variantKey(address, this.selectorOf(vary, request))
      stored = (await this.#read(key)) ?? (await this.#findOtherVariant(vary, lookup))
      key = stored?.key ?? key
    }
    let entry = stored && this.matches(stored.value, lookup) ? stored : undefined
    if (entry?.value.opaqueId) entry = await this.#prepareEntry(entry)
    const ranged = !entry && request.method === 'GET' && request.headers.has('range')
    return {
      key,
      entry,
      part: ranged ? await this.#findPart(key, lookup) : undefined,
      storedId: stored?.value.id,
      arrivedId: this.arrivals.idAt(key),
    }
  }

  /** Makes a stored response ready to answer one request; `undefined` if it is opaque and its body is gone. */
  async prepare(stored: StoredResponse): Promise<Replayable | undefined> {
    if (!stored.opaqueId) return stored
    const opaque = await this.opaqueBodies.get(stored.opaqueId)
    return opaque && { ...stored, opaque }
  }

  /**
   * `find`, and then a scan, for when the network cannot help. That reaches a variant whose first variant has
   * been evicted, and a response that is stored under the URL which redirected to this one.
   */
  async search(lookup: Lookup): Promise<StoredEntry | undefined> {
    const { entry, part } = await this.find(lookup)
    if (entry ?? part) return entry ?? part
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
    return newest && this.#prepareEntry(newest)
  }

  /** Reports a failure of the tiered cache. Being closed is none. */
  fail = (error: unknown): undefined => {
    if (!(error instanceof CacheError))
      this.#report(new CacheError('storage', 'The cache failed', { cause: error }))
    else if (error.code !== 'closed') this.#report(error)
  }

  /** Whether the request's headers select this variant. */
  #selects({ vary, selector, headers, opaqueId }: StoredResponse, request: Request): boolean {
    if (opaqueId && request.mode !== 'no-cors') return false
    const equals = (own: string) => (opaqueId ? opaqueSelector(own) : own) === selector
    if (equals(this.selectorOf(vary, request))) return true
    const prefetched = asPrefetched(vary, request)
    if (prefetched && equals(this.selectorOf(vary, prefetched))) return true
    return (
      selectsLanguage(request, fieldOf(headers, 'content-language')) &&
      this.selectorOf(vary, request, ['accept-language']) === withoutLanguage(selector)
    )
  }

  /** A variant that the request selects, although it was stored for a request with other headers. */
  async #findOtherVariant(vary: string[], { request, address }: Lookup): Promise<StoredEntry | undefined> {
    if (!vary.includes('accept-language') && !asPrefetched(vary, request)) return undefined
    for (const key of (await this.cache.keys({ prefix: `${address.key} vary=` }).catch(this.fail)) ?? []) {
      const variant = await this.cache.peek(key, { allowStale: true }).catch(this.fail)
      if (variant && this.#selects(variant, request)) return this.#read(key)
    }
    return undefined
  }

  async #findPart(key: string, lookup: Lookup): Promise<StoredEntry | undefined> {
    const { headers } = lookup.request
    const rangeFor = (size: number) => {
      const ranges = parseRange(headers.get('range')!, size)
      return ranges?.length === 1 ? ranges[0] : undefined
    }
    for (const pieces of (await this.parts.holding(key, rangeFor).catch(this.fail)) ?? []) {
      const entries = await Promise.all(pieces.map(({ part }) => this.#read(part.key)))
      if (!entries.every(entry => !!entry)) continue
      const part = asOnePart(pieces, entries)
      if (!this.matches(part.value, lookup)) continue
      if (rangeApplies(headers.get('if-range'), part.value.headers, part.value.freshness.responseTime))
        return part
    }
    return undefined
  }

  async #prepareEntry(entry: StoredEntry): Promise<StoredEntry | undefined> {
    const value = await this.prepare(entry.value)
    return value && { ...entry, value }
  }

  async #read(key: string): Promise<StoredEntry | undefined> {
    const storing = this.arrivals.storingAt(key)
    if (storing) await storing
    try {
      return await this.cache.getEntry(key)
    } catch (error) {
      return this.fail(error)
    }
  }
}
