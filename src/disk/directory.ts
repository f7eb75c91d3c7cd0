import { ExpiryHeap } from '../util/expiry-heap.js'
import type { Key } from '../util/key.js'
import { ALONE, PINNED, type Commit, type DiskEntry, type DiskLimits, type Meta } from './model.js'

/** What a set of entries takes of the budget. */
export class Usage {
  count = 0
  bytes = 0
  pinnedCount = 0
  pinnedBytes = 0

  tally(entry: Meta, sign: 1 | -1): void {
    this.count += sign
    this.bytes += sign * entry.size
    if (entry.flags & PINNED) {
      this.pinnedCount += sign
      this.pinnedBytes += sign * entry.size
    }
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

  constructor(limits: DiskLimits, nextPage = 1) {
    this.limits = limits
    this.nextPage = nextPage
  }

  apply(commit: Commit): void {
    const { entries } = this
    this.limits = commit.limits
    this.nextPage = commit.nextPage
    for (const { key } of commit.removed) if (this.#unlink(key)) entries.delete(key)
    for (const entry of commit.amended) if (this.#unlink(entry.key)) this.#link(entry)
    for (const entry of commit.written) this.append(entry)
    for (const key of commit.used) {
      const entry = entries.get(key)
      if (entry && entries.delete(key)) entries.set(key, entry)
    }
  }

  /** Adds an entry as the most recently used. */
  append(entry: DiskEntry): void {
    if (this.#unlink(entry.key)) this.entries.delete(entry.key)
    this.#link(entry)
  }

  #link(entry: DiskEntry): void {
    this.entries.set(entry.key, entry)
    this.expiry.add(entry)
    this.#tally(entry, 1)
  }

  /** Takes a key's entry out of everything but `entries`, where the caller may keep its place. */
  #unlink(key: Key): boolean {
    const entry = this.entries.get(key)
    if (!entry) return false
    this.expiry.remove(entry)
    this.#tally(entry, -1)
    return true
  }

  #tally(entry: DiskEntry, sign: 1 | -1): void {
    this.usage.tally(entry, sign)
    if (!entry.page) return
    let page = this.pages.get(entry.page)
    if (!page) {
      this.pages.set(
        entry.page,
        (page = { count: 0, liveBytes: 0, bytes: entry.pageBytes, alone: !!(entry.flags & ALONE) }),
      )
      this.storedBytes += page.bytes
    }
    page.liveBytes += sign * entry.size
    if (!(page.count += sign)) {
      this.pages.delete(entry.page)
      this.storedBytes -= page.bytes
    }
  }
}
