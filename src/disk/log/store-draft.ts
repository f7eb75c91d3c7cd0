import { keysOf } from '../../util/key.js'
import type { Draft } from '../directory/draft.js'
import { encodeCommit, HEAD, randomId, SEAL, type Head } from '../format.js'
import { diskEntry, isAlone, isMissing, PAGE_BYTES, PAGE_ENTRIES } from '../model.js'
import type { Commit, DiskEntry, Meta } from '../model.js'
import type { Transaction } from '../connection/transaction.js'

/** How many pages are read, or written, in one task. */
const PAGES_A_TASK = 128

/** An entry whose page is still being filled. */
type Unplaced = { -readonly [Field in keyof DiskEntry]: DiskEntry[Field] }

/** Fills pages with values, and notes where each went. A page is written once and its number never reused. */
class Packer {
  nextPage: number
  readonly #tx: Transaction
  #entries: Unplaced[] = []
  #values: unknown[] = []
  #bytes = 0

  constructor(tx: Transaction, nextPage: number) {
    this.#tx = tx
    this.nextPage = nextPage
  }

  /** The entry it returns has its page after the next `finish` at the latest. */
  add(meta: Meta, value: unknown): DiskEntry {
    const entry = diskEntry(meta, 0, 0)
    if (isMissing(entry)) return entry
    if (isAlone(entry)) this.#write([entry], [value], entry.size)
    else {
      this.#entries.push(entry)
      this.#values.push(value)
      this.#bytes += entry.size
      if (this.#bytes >= PAGE_BYTES || this.#values.length >= PAGE_ENTRIES) this.finish()
    }
    return entry
  }

  finish(): void {
    if (this.#values.length) this.#write(this.#entries, this.#values, this.#bytes)
    this.#entries = []
    this.#values = []
    this.#bytes = 0
  }

  #write(entries: Unplaced[], values: unknown[], bytes: number): void {
    const page = this.nextPage
    this.nextPage++
    for (const entry of entries) {
      entry.page = page
      entry.pageBytes = bytes
    }
    try {
      this.#tx.put('pages', page, { keys: keysOf(entries), values })
    } catch (cause) {
      // Cloning passes on what a getter throws.
      throw cause instanceof DOMException ? cause : new DOMException(String(cause), 'DataCloneError')
    }
  }
}

/** Moves the live values out of pages that are about to go, and returns those pages. */
async function evacuate(tx: Transaction, draft: Draft, packer: Packer): Promise<number[]> {
  const ids = [...new Set([...draft.tainted, ...draft.wasteful])].filter(id => draft.survivors(id))
  const evacuated: number[] = []
  for (let first = 0; first < ids.length; first += PAGES_A_TASK) {
    const reads = ids.slice(first, first + PAGES_A_TASK).map(id => [id, tx.pageOnce(id)] as const)
    for (const [id, read] of reads) {
      const page = await read
      if (page === 'unreadable' && !draft.tainted.has(id)) continue
      evacuated.push(id)
      let moved = 0
      if (typeof page === 'object') {
        page.keys.forEach((key, slot) => {
          const entry = draft.kept(key)
          if (entry?.page !== id || page.values[slot] === undefined) return
          draft.move(packer.add(entry, page.values[slot]))
          moved++
        })
      }
      if (moved < draft.survivors(id)) draft.dropPages(new Map([[id, 'corrupt']]))
    }
  }
  return evacuated
}

/** Writes a draft's pages and its journal row. With `newHead`, the database starts afresh from it. */
export async function storeDraft(
  tx: Transaction,
  draft: Draft,
  position: number,
  time: number,
  newHead?: Head,
): Promise<Commit> {
  if (newHead) {
    tx.clear()
    tx.put('journal', HEAD, newHead)
  }
  if (newHead || draft.reseals) tx.put('journal', SEAL, true)
  const packer = new Packer(tx, draft.base.nextPage)
  const evacuated = draft.tainted.size || draft.wasteful.size ? await evacuate(tx, draft, packer) : []
  const written: DiskEntry[] = []
  let pauseAt = packer.nextPage + 2 * PAGES_A_TASK
  for (const put of draft.written.values()) {
    written.push(packer.add(put, put.stored))
    if (packer.nextPage < pauseAt) continue
    pauseAt += 2 * PAGES_A_TASK
    await tx.pause()
  }
  packer.finish()
  tx.deletePages([...evacuated, ...draft.emptied()])

  const fenced = [...draft.fenced.keys()]
  const tags = [...draft.tags.keys()]
  const commit: Commit = {
    position,
    time,
    token: randomId(),
    nextPage: packer.nextPage,
    limits: draft.limits,
    removed: [...draft.removed.values()],
    amended: [...draft.amended.values()],
    written,
    used: [...draft.used],
    fenced,
    expiredKeys: fenced.filter(key => draft.fenced.get(key)),
    tags,
    expiredTags: tags.filter(tag => draft.tags.get(tag)),
    prefixes: [...draft.prefixes],
    reseals: draft.reseals,
  }
  tx.put('journal', position, encodeCommit(commit))
  return commit
}
