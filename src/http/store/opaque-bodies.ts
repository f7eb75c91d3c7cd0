import type { TabCache } from '../../index.js'
import { opaqueCacheName } from '../../util/opaque-cache.js'
import { isPrerendering, whenShown } from '../../util/prerendering.js'
import type { Flags } from './flags.js'
import { OPAQUE_TAG, opaqueTag } from './keys.js'
import type { StoredResponse } from './stored-response.js'

/** Cache Storage files responses under URLs. These are never requested. */
const BASE = 'https://tabcache.invalid/'

/** An opaque response in Cache Storage whose entry is yet to be written. */
export interface HeldBody {
  id: string
  /** To be called once the entry is written, or will not be. Never rejects. */
  release: () => Promise<void>
}

/**
 * Keeps opaque responses in Cache Storage, the only place that takes them. The entries of the tiered cache decide what
 * stays: a sweep deletes every body that no entry names.
 */
export class OpaqueBodies {
  readonly #cache: TabCache<StoredResponse, string>
  readonly #cacheName: string
  readonly #flags: Flags
  readonly #fail: (error: unknown) => undefined
  #following = false
  #running: Promise<void> = Promise.resolve()
  #queued: Promise<void> | undefined

  constructor(cache: TabCache<StoredResponse, string>, flags: Flags, fail: (error: unknown) => undefined) {
    this.#cache = cache
    this.#cacheName = opaqueCacheName(cache.name)
    this.#flags = flags
    this.#fail = fail
  }

  /** Whether a body stored now would have an entry on disk to answer for it. */
  get available(): boolean {
    return hasCacheStorage() && ['opening', 'persistent'].includes(this.#cache.status.state)
  }

  /** Sweeps now, and from now on whenever entries leave. A cache that has no use for opaque responses is spared that. */
  followRemovals(): void {
    if (this.#following) return
    this.#following = true
    this.#cache.on('remove', () => this.sweep())
    this.#cache.on('reset', () => this.sweep())
    void this.sweep()
  }

  /** Stores a response, which no sweep touches until it is released. Rejects if it is cut off, or there is no room. */
  async put(response: Response): Promise<HeldBody> {
    this.followRemovals()
    const id = crypto.randomUUID()
    const lowerFlag = await this.#flags.raise(id)
    const release = () => lowerFlag().then(() => this.sweep())
    try {
      const bodies = await caches.open(this.#cacheName)
      await bodies.put(BASE + id, response)
      return { id, release }
    } catch (error) {
      void release()
      throw error
    }
  }

  async get(id: string): Promise<Response | undefined> {
    if (!hasCacheStorage()) return undefined
    return caches.match(BASE + id, { cacheName: this.#cacheName, ignoreVary: true }).catch(this.#fail)
  }

  /** Resolves once the bodies of all entries removed so far are gone. A failure is reported. */
  sweep(): Promise<void> {
    if (!this.available) return Promise.resolve()
    // Such a page sees no other context's flags, and would delete the bodies that those are storing.
    if (isPrerendering()) {
      whenShown(() => {
        void this.sweep()
      })
      return Promise.resolve()
    }
    this.#queued ??= this.#running.then(() => {
      this.#queued = undefined
      this.#running = this.#deleteUnnamed().catch(this.#fail)
      return this.#running
    })
    return this.#queued
  }

  /** The order matters: a body that is listed first, and not flagged after that, has its entry by the last step. */
  async #deleteUnnamed(): Promise<void> {
    // Where Cache Storage is refused, it holds nothing.
    if (!(await caches.has(this.#cacheName).catch(() => false))) return
    const bodies = await caches.open(this.#cacheName)
    const stored = await bodies.keys()
    const flagged = await this.#flags.raised()
    if (!this.available) return
    await this.#cache.sync()
    const entries = await this.#cache.list({ tag: OPAQUE_TAG })
    // With the disk out of reach, the list is only that of this context's memory.
    if (this.#cache.status.state !== 'persistent') return
    const tags = new Set(entries.flatMap(entry => entry.tags))
    const unnamed = stored.filter(({ url }) => {
      const id = url.slice(BASE.length)
      return !flagged.has(id) && !tags.has(opaqueTag(id))
    })
    await Promise.all(unnamed.map(request => bodies.delete(request, { ignoreVary: true })))
  }
}

function hasCacheStorage(): boolean {
  try {
    return !!globalThis.caches
  } catch {
    // In a sandboxed frame, reading the property throws.
    return false
  }
}
