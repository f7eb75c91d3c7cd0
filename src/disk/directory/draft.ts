import { CacheError } from '../../errors.js'
import { show } from '../../util/check.js'
import { expiredAt } from '../../util/expiry-heap.js'
import { keysOf, type Key } from '../../util/key.js'
import { isWide, spans } from '../../util/scope.js'
import { Directory, type Usage } from './directory.js'
import { diskEntry, isMissing, isPinned, markExpired } from '../model.js'
import type { DiskEntry, DiskLimits, Invalidation, Meta, Put, Reason, Removal } from '../model.js'
import { conflict, type Condition, type Receipt, type Write } from '../store.js'

/** The changes of one commit, laid over the directory. The directory itself changes only once they have landed. */
export class Draft {
  base!: Directory
  limits: DiskLimits
  cleared = false
  /** Keys may have been deleted that no journal row names, so no condition can be trusted. */
  reseals: boolean
  readonly written = new Map<Key, Put>()
  readonly amended = new Map<Key, DiskEntry>()
  readonly removed = new Map<Key, Removal>()
  /** The keys used, and those written after one was, in order. They end up behind the rest of `written`. */
  readonly used = new Set<Key>()
  /** Each changed key that the lists above may hide, and whether it was expired. */
  readonly fenced = new Map<Key, boolean>()
  /** Each changed tag, and whether it was only expired. */
  readonly tags = new Map<string, boolean>()
  readonly prefixes = new Set<string>()
  /** Pages that hold a deleted value, and so must not survive this commit. */
  readonly tainted = new Set<number>()
  /** Pages that are worth rewriting. */
  readonly wasteful = new Set<number>()
  /** How many entries each page loses. */
  readonly #losses = new Map<number, number>()
  /** Loaders' results. Even one with no lifetime outlives its commit, for the contexts that wait for it. */
  readonly #loaded = new Set<Put>()
  /** The keys that conditional writes have changed, which the ones after them cannot have seen. */
  readonly #decided = new Set<Key>()
  #usage!: Usage

  constructor(base: Directory, limits = base.limits, reseals = false) {
    this.limits = limits
    this.reseals = reseals
    this.#startFrom(base)
  }

  get isEmpty(): boolean {
    const { written, amended, removed, used, fenced, tags, prefixes, wasteful } = this
    const changes = [written, amended, removed, used, fenced, tags, prefixes, wasteful]
    const sameLimits = this.limits.every((limit, i) => limit === this.base.limits[i])
    return !this.cleared && !this.reseals && sameLimits && changes.every(change => !change.size)
  }

  get(key: Key): Meta | undefined {
    return this.written.get(key) ?? this.kept(key)
  }

  /** The key's committed entry, if this draft neither replaces nor removes it. */
  kept(key: Key): DiskEntry | undefined {
    if (this.written.has(key) || this.removed.has(key)) return undefined
    return this.amended.get(key) ?? this.base.entries.get(key)
  }

  /** How many of a page's entries stay in it. */
  survivors(page: number): number {
    return (this.base.pages.get(page)?.count ?? 0) - (this.#losses.get(page) ?? 0)
  }

  /** The pages that lose their last entry. */
  emptied(): number[] {
    return [...this.#losses.keys()].filter(page => !this.survivors(page))
  }

  /** Takes a write in whole, or says why not. */
  take(write: Write): Receipt {
    const { puts, invalidations, condition } = write
    if (condition && !this.#holds(condition)) return { state: 'refused', error: conflict(), reached: [] }
    const error = this.#refuse(write)
    if (error && condition?.kind === 'transaction') return { state: 'refused', error, reached: [] }
    if (condition && !condition.isShown) {
      for (const { key } of puts) this.#decided.add(key)
      for (const { keys = [] } of invalidations) for (const key of keys) this.#decided.add(key)
    }
    const loaded = condition?.kind === 'load'
    // A loader's result that stays in memory outdates the one on disk, but not those that other contexts keep so.
    const outdates = (key: Key): boolean => !loaded || !!this.get(key)
    const reached = invalidations.map(each =>
      !loaded || outdates(each.keys![0]) ? this.invalidate(each) : [],
    )
    for (const put of puts) {
      if (!error) this.#put(put)
      // The older values must not outlive a write that the app takes to be in memory.
      else if (outdates(put.key)) this.remove(put.key, 'replace')
      if (loaded) this.#loaded.add(put)
    }
    return { state: error ? 'refused' : 'committed', error, reached }
  }

  #holds({ keys, holds }: Condition): boolean {
    return !this.reseals && !keys.some(key => this.#decided.has(key)) && holds()
  }

  /** Notes the page that a kept entry has been moved to. */
  move(entry: DiskEntry): void {
    this.amended.set(entry.key, entry)
  }

  /** Has these pages' live values moved to new ones. */
  rewrite(pages: readonly number[]): void {
    if (!this.cleared) for (const page of pages) this.wasteful.add(page)
  }

  /** Why these entries could not be kept even if all else that may be evicted were. */
  #refuse({ puts, invalidations }: Write): CacheError | undefined {
    const [maxEntries, maxBytes] = this.limits
    let { pinnedCount, pinnedBytes } = this.#usage
    const count = (entry: Meta | undefined, sign: number): void => {
      if (!entry || !isPinned(entry)) return
      pinnedCount += sign
      pinnedBytes += sign * entry.size
    }
    for (const { keys = [] } of invalidations) for (const key of keys) count(this.get(key), -1)
    for (const put of puts) {
      if (this.#usage.pinnedCount) count(this.get(put.key), -1)
      count(put, 1)
    }
    for (const put of puts) {
      const { key, size } = put
      const extra = isPinned(put) || isMissing(put) ? 0 : 1
      if (size > maxBytes) {
        const message = `The value of ${show(key)} takes ${size} bytes, more than disk.maxBytes (${maxBytes})`
        return new CacheError('too-large', message, { key })
      }
      if (pinnedCount + extra > maxEntries || pinnedBytes + extra * size > maxBytes) {
        return new CacheError('full', `No room for ${show(key)}: pinned entries fill the disk limits`, {
          key,
        })
      }
    }
  }

  #put(put: Put): void {
    const { key } = put
    if (isMissing(put)) {
      this.remove(key, 'missing')
      if (put.expires <= put.mtime) return
    } else {
      this.#takeOut(key)
      // A context that holds a failed write weighs it against a new entry by the clock, but must hear of a delete.
      if (this.removed.get(key)?.reason === 'delete') this.fenced.set(key, false)
      this.removed.delete(key)
    }
    this.written.set(key, put)
    this.#usage.tally(put, 1)
    if (this.used.size) this.used.add(key)
  }

  use(key: Key): void {
    if (!this.get(key)) return
    this.used.delete(key)
    this.used.add(key)
  }

  /** Returns whether the key had a value. A key without one is recorded too, since a load of it may be running. */
  remove(key: Key, reason: Reason): boolean {
    const page = this.base.entries.get(key)?.page
    if (page && reason === 'delete') this.tainted.add(page)
    const replaced = this.written.has(key)
    const entry = this.#takeOut(key)
    const hadValue = !!entry && !isMissing(entry)
    const earlier = this.removed.get(key)
    // Other contexts must hear of a write even when an eviction follows it in the same commit.
    if (replaced && reason !== 'delete' && !this.fenced.has(key)) this.fenced.set(key, false)
    // Other contexts drop more at a delete than at a replacement.
    if (reason === 'replace' && earlier?.reason === 'delete') reason = 'delete'
    this.removed.set(key, { key, reason, silent: !hadValue && (earlier?.silent ?? true) })
    return hadValue
  }

  /** Returns the keys whose values it reached. It passes over the entries that `spares` picks. */
  invalidate(invalidation: Invalidation, spares?: (entry: Meta) => boolean): Key[] {
    const { action, time, all, tags = [], prefixes = [] } = invalidation
    if (all && !(spares && this.#matching(spares).length)) return this.#clear()
    // An expiry that comes late marks the entries that are left. News of more would start loads after a clear.
    const isLateExpiry = !!spares && action === 'expire'
    const keys = new Set(invalidation.keys)
    if (isWide(invalidation)) {
      const candidates = all || prefixes.length ? undefined : this.base.tagged(tags)
      for (const { key } of this.#matching(entry => spans(invalidation, entry.key, entry.tags), candidates)) {
        keys.add(key)
      }
      // A value that this commit has already let go of is still in its page.
      for (const key of action === 'delete' ? this.removed.keys() : []) {
        const old = this.base.entries.get(key)
        if (old?.page && spans(invalidation, key, old.tags)) this.tainted.add(old.page)
      }
      for (const tag of isLateExpiry ? [] : tags) {
        this.tags.set(tag, action === 'expire' && this.tags.get(tag) !== false)
      }
      for (const prefix of prefixes) this.prefixes.add(prefix)
      if (all) this.reseals = true
    }
    return [...keys].filter(key => {
      const entry = spares && this.get(key)
      if (entry ? spares(entry) : isLateExpiry) return false
      return action === 'expire' ? this.#expire(key, time) : this.remove(key, action)
    })
  }

  /** Removes up to `limit` entries that pass a test, and returns the keys of those that had values. */
  sweep(test: (entry: Meta) => boolean, limit = Infinity): Key[] {
    const keys = keysOf(this.#matching(test))
    return keys.slice(0, limit).filter(key => this.remove(key, 'expire'))
  }

  /** Removes the entries whose pages are gone or unusable. */
  dropPages(lost: ReadonlyMap<number, Reason>): void {
    if (!lost.size) return
    for (const entry of this.#matching(entry => lost.has((entry as DiskEntry).page))) {
      this.remove(entry.key, lost.get((entry as DiskEntry).page)!)
    }
  }

  /** The entries that pass a test. `candidates` are the committed ones that may, if not all. */
  #matching(test: (entry: Meta) => boolean, candidates?: Iterable<DiskEntry>): Meta[] {
    const found = [...this.written.values(), ...this.amended.values()].filter(test)
    for (const entry of candidates ?? this.base.entries.values()) {
      if (test(entry) && this.kept(entry.key) === entry) found.push(entry)
    }
    return found
  }

  /** Evicts until the limits hold, or only pinned entries are left. */
  evict(now: number): void {
    const [maxEntries, maxBytes] = this.limits
    const usage = this.#usage
    const over = (): boolean => usage.count > maxEntries || usage.bytes > maxBytes
    if (!over()) return
    for (const key of this.victims(now)) {
      const entry = this.get(key)
      if (!entry || isPinned(entry)) continue
      this.remove(key, entry.expires <= now ? 'expire' : 'evict')
      if (!over()) return
    }
  }

  /** Keys in the order of eviction: the expired, then the least recently used. Some come twice. */
  *victims(now: number): Generator<Key> {
    const { base, written, used } = this
    for (const { key } of expiredAt(base.expiry, now)) if (!written.has(key)) yield key
    for (const { key, expires } of this.amended.values()) if (expires <= now) yield key
    for (const put of written.values()) if (put.expires <= now && !this.#loaded.has(put)) yield put.key
    for (const key of base.entries.keys()) if (!written.has(key) && !used.has(key)) yield key
    for (const key of written.keys()) if (!used.has(key)) yield key
    yield* used
  }

  #expire(key: Key, time: number): boolean {
    const put = this.written.get(key)
    const entry = this.kept(key)
    if (put) this.written.set(key, markExpired(put, time))
    if (entry) this.amended.set(key, diskEntry(markExpired(entry, time), entry.page, entry.pageBytes))
    this.fenced.set(key, true)
    const marked = put ?? entry
    return !!marked && !isMissing(marked)
  }

  #takeOut(key: Key): Meta | undefined {
    const kept = this.kept(key)
    const entry = kept ?? this.written.get(key)
    if (!entry) return undefined
    if (kept?.page) this.#losses.set(kept.page, (this.#losses.get(kept.page) ?? 0) + 1)
    this.#usage.tally(entry, -1)
    this.written.delete(key)
    this.amended.delete(key)
    this.used.delete(key)
    return entry
  }

  #clear(): Key[] {
    const keys = keysOf(this.#matching(entry => !isMissing(entry)))
    const { written, amended, removed, used, fenced, tags, prefixes, tainted, wasteful } = this
    for (const part of [written, amended, removed, used, fenced, tags, prefixes, tainted, wasteful])
      part.clear()
    this.#losses.clear()
    this.#startFrom(new Directory(this.limits))
    this.cleared = true
    return keys
  }

  #startFrom(base: Directory): void {
    this.base = base
    this.#usage = base.usage.copy()
  }
}
