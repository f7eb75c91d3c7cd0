import { CacheError } from '../../errors.js'
import { show } from '../../util/check.js'
import type { Key } from '../../util/key.js'
import type { Transaction } from '../connection/transaction.js'
import type { DiskEntry } from '../model.js'
import type { Answer, Read } from '../store.js'
import type { Replica } from './replica.js'
import type { Session } from './session.js'

const ABSENT: Answer = { state: 'absent' }
/** How many round trips an early read may hold up its batch. */
const MOST_PAUSES = 3

/** Answers reads in one transaction, fetching each page once. `report` is told of faults. */
export async function readBatch(
  session: Session,
  replica: Replica,
  reads: Read[],
  report: (error: CacheError) => void,
): Promise<void> {
  // A replay skips the reads that were answered before the connection died.
  const open = new Set(reads)
  const answer = (read: Read, result: Answer): void => {
    if (open.delete(read)) read.done(result)
  }

  // The directory is nearly always current, so the pages it names travel with the catch-up.
  const prefetch = (tx: Transaction): void => {
    for (const { key, wants } of open) {
      const entry = replica.directory?.entries.get(key!)
      if (entry?.page && wants?.(entry)) void tx.page(entry.page)
    }
  }

  const work = async (tx: Transaction): Promise<void> => {
    for (let pauses = 0; pauses < MOST_PAUSES && [...open].some(read => read.isEarly?.()); pauses++) {
      await tx.pause()
    }
    const keys = (): Set<Key> => new Set([...open].flatMap(read => read.key ?? []))
    const entries = replica.directory?.entries ?? (await replica.find(tx, keys()))
    const fetches: [Read, DiskEntry, ReturnType<Transaction['page']>][] = []
    for (const read of open) {
      const entry = entries.get(read.key!)
      if (!entry || replica.lostPages.has(entry.page)) answer(read, ABSENT)
      else if (entry.page && read.wants?.(entry)) fetches.push([read, entry, tx.page(entry.page)])
      else answer(read, { state: 'found', entry })
    }
    for (const [read, entry, fetch] of fetches) {
      const page = await fetch
      const { key } = entry
      const stored = typeof page === 'object' ? page.values[page.keys.indexOf(key)] : undefined
      if (stored !== undefined) answer(read, { state: 'found', entry, stored })
      else if (page === 'unreadable') {
        const error = new CacheError('storage', `IndexedDB failed to read ${show(key)}`, { key })
        report(error)
        answer(read, { state: 'unavailable', error })
      } else {
        // An absent page is what another context's eviction on a full disk leaves.
        replica.losePage(entry.page, page === 'absent' ? 'evict' : 'corrupt')
        if (page !== 'absent')
          report(new CacheError('corrupt', `The row of ${show(key)} is damaged`, { key }))
        answer(read, ABSENT)
      }
    }
  }

  try {
    await session.transact('readonly', work, prefetch)
  } catch (failure) {
    const error = failure as CacheError
    if (!session.outage) report(error)
    for (const read of open) answer(read, { state: 'unavailable', error })
  }
}
