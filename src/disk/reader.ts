import { CacheError } from '../errors.js'
import { show } from '../util/check.js'
import type { Key } from '../util/key.js'
import type { DiskEntry, Read } from './model.js'
import type { Replica } from './replica.js'
import type { Session } from './session.js'
import type { Transaction } from './transaction.js'

/**
 * Answers reads in one transaction, fetching each page once.
 * `visible` has the last word on each entry, and `report` is told of faults.
 */
export async function readBatch(
  session: Session,
  replica: Replica,
  reads: Read[],
  visible: (entry: DiskEntry) => DiskEntry | undefined,
  report: (error: CacheError) => void,
): Promise<void> {
  // A replay skips the reads that were answered before the connection died.
  const open = new Set(reads)
  const answer = (read: Read, ...result: Parameters<Read['done']>): unknown =>
    open.delete(read) && read.done(...result)

  // The directory is nearly always current, so the pages it names travel with the catch-up.
  const prefetch = (tx: Transaction): void => {
    for (const { key, wants } of open) {
      const entry = replica.directory?.entries.get(key!)
      if (entry?.page && wants?.(entry)) void tx.page(entry.page)
    }
  }

  const work = async (tx: Transaction): Promise<void> => {
    const keys = (): Set<Key> => new Set([...open].flatMap(read => read.key ?? []))
    const entries = replica.directory?.entries ?? (await replica.find(tx, keys()))
    const fetches: [Read, DiskEntry, ReturnType<Transaction['page']>][] = []
    for (const read of open) {
      const found = entries.get(read.key!)
      const entry = found && visible(found)
      if (entry?.page && read.wants?.(entry)) fetches.push([read, entry, tx.page(entry.page)])
      else answer(read, undefined, entry)
    }
    for (const [read, entry, fetch] of fetches) {
      const page = await fetch
      const { key } = entry
      const stored = typeof page === 'object' ? page.values[page.keys.indexOf(key)] : undefined
      if (stored !== undefined) answer(read, undefined, entry, stored)
      else if (page === 'unreadable') {
        const error = new CacheError('storage', `IndexedDB failed to read ${show(key)}`, { key })
        report(error)
        answer(read, error)
      } else {
        // An absent page is what another context's eviction on a full disk leaves.
        replica.lostPages.set(entry.page, page === 'absent' ? 'evict' : 'corrupt')
        if (page !== 'absent')
          report(new CacheError('corrupt', `The row of ${show(key)} is damaged`, { key }))
        answer(read, undefined)
      }
    }
  }

  try {
    await session.transact('readonly', work, prefetch)
  } catch (error) {
    if (!session.outage) report(error as CacheError)
    for (const read of open) answer(read, error as CacheError)
  }
}
