import { ExpiryHeap } from '../../util/expiry-heap.js'
import type { Key } from '../../util/key.js'
import { TagIndex } from '../../util/tag-index.js'
import { diskEntry, isAlone, isPinned } from '../model.js'
import type { Commit, DiskEntry, DiskLimits, Meta } from '../model.js'

/** What a set of entries takes of the budget. */
export class Usage {
  count = 0
  bytes = 0
  pinnedCount = 0
  pinnedBytes = 0

  tally(entry: Meta, sign: 1 | -1): void {
    this.count += sign
    this.bytes += sign * entry.size
    if (isPinned(entry)) {
      this.pinnedCount += sign
      this.pinnedBytes += sign * entry.size
    }
  }

  copy(): Usage {
    return Object.assign(new Usage(), this)
  }
}

/** The live entries of a page, and the bytes it was written with. */
export interface PageUse {
  count: number
  liveBytes: number
  bytes: number
  alone: boolean
}

/** What the disk holds, as a pure function of the journal. Every context at one position has the same one. */
export class Directory {
  /** Least recently used first. */
  readonly entries = new Map<Key, DiskEntry>()
  readonly pages = new Map<number, PageUse>()
  readonly expiry = new ExpiryHeap<DiskEntry>()
  readonly usage = new Usage()
  /** The bytes of all pages, dead values included. */
  storedBytes = 0
  limits: DiskLimits
  nextPage: number
  /** Each tag's keys, in the order of `entries`. */
  readonly #tags = new TagIndex<Key>()

  constructor(limits: DiskLimits, nextPage = 1) {
    this.limits = limits
    this.nextPage = nextPage
  }

  /** The entries with any of these tags. Those of one tag come least recently used first. */
  tagged(tags: readonly string[]): DiskEntry[] {
    return this.#tags.under(tags).map(key => this.entries.get(key)!)
  }

  apply(commit: Commit): void {
    this.limits = commit.limits
    this.nextPage = commit.nextPage
    for (const { key } of commit.removed) this.#remove(key)
    for (const entry of commit.amended) this.#amend(entry)
    for (const entry of commit.written) this.append(entry)
    for (const key of commit.used) {
      const entry = this.entries.get(key)
      if (!entry) continue
      this.#leaveOrder(entry)
      this.#joinOrder(entry)
    }
  }

  /** Adds an entry as the most recently used. */
  append(entry: DiskEntry): void {
    this.#remove(entry.key)
    this.#joinOrder(entry)
    this.#tally(entry, 1)
  }

  /** The entry keeps its tags, and its place in the order. */
  #amend(entry: DiskEntry): void {
    const old = this.entries.get(entry.key)
    if (!old) return
    const amended = diskEntry({ ...entry, tags: old.tags }, entry.page, entry.pageBytes)
    this.#tally(old, -1)
    this.entries.set(entry.key, amended)
    this.#tally(amended, 1)
  }

  #remove(key: Key): void {
    const entry = this.entries.get(key)
    if (!entry) return
    this.#leaveOrder(entry)
    this.#tally(entry, -1)
  }

  #joinOrder(entry: DiskEntry): void {
    this.entries.set(entry.key, entry)
    if (entry.tags.length > 0) this.#tags.add(entry.key, entry.tags)
  }

  #leaveOrder(entry: DiskEntry): void {
    this.entries.delete(entry.key)
    if (entry.tags.length > 0) this.#tags.delete(entry.key, entry.tags)
  }

  #tally(entry: DiskEntry, sign: 1 | -1): void {
    if (sign > 0) this.expiry.add(entry)
    else this.expiry.remove(entry)
    this.usage.tally(entry, sign)
    if (!entry.page) return
    let page = this.pages.get(entry.page)
    if (!page) {
      page = { count: 0, liveBytes: 0, bytes: entry.pageBytes, alone: isAlone(entry) }
      this.pages.set(entry.page, page)
      this.storedBytes += page.bytes
    }
    page.count += sign
    page.liveBytes += sign * entry.size
    if (page.count === 0) {
      this.pages.delete(entry.page)
      this.storedBytes -= page.bytes
    }
  }
}
