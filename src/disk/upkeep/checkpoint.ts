import { hashKey } from '../../util/key.js'
import { encodeChunk, HEAD, QUICK_CHUNKS, type Head } from '../format.js'
import type { Replica } from '../log/replica.js'
import type { Transaction } from '../connection/transaction.js'

const CHUNK_ENTRIES = 512
/** The work done in one transaction. */
const CHUNKS_A_STEP = 16
const HASHES_A_STEP = 32_768

/** Runs work in a write transaction of its own, between the app's reads and writes. */
export type RunStep = (work: (tx: Transaction) => Promise<void>) => Promise<void>

/**
 * Stores the directory as it is now, a few chunks to a transaction, and then points the head at them.
 * Until that last step nothing refers to the chunks, so stopping halfway harms nothing.
 */
export async function writeCheckpoint(replica: Replica, run: RunStep): Promise<void> {
  const { directory, position, time, head: before } = replica
  if (!directory || !before) return
  const { limits, nextPage } = directory
  const { bytes } = directory.usage
  const entries = [...directory.entries.values()]
  const chunks = Math.ceil(entries.length / CHUNK_ENTRIES)
  const ranks = Array.from({ length: chunks }, (): number[] => [])
  // After a clear these keys must not come back, and after a later checkpoint they are of no use.
  const isWanted = (): boolean =>
    replica.head?.identity === before.identity && replica.head.checkpoint < position

  for (let rank = 0; rank < entries.length; rank++) {
    ranks[hashKey(entries[rank].key) % chunks].push(rank)
    // An empty step lets the app's work, and the page, have a turn.
    if ((rank + 1) % HASHES_A_STEP === 0) await run(async () => {})
  }
  for (let first = 0; isWanted() && (!first || first < chunks); first += CHUNKS_A_STEP) {
    await run(async tx => {
      if (!isWanted()) return
      ranks.slice(first, first + CHUNKS_A_STEP).forEach((members, i) => {
        const chunk = members.map(rank => entries[rank])
        tx.put('chunks', [position, first + i], encodeChunk(chunk, members))
      })
      if (first + CHUNKS_A_STEP < chunks) return tx.commit()
      // The journal keeps one more generation, so that a context which is a little behind need not reload.
      const floor = replica.head!.checkpoint
      const head: Head = {
        ...before,
        time,
        checkpoint: position,
        floor,
        chunks,
        entries: entries.length,
        limits,
        nextPage,
      }
      if (chunks > QUICK_CHUNKS) head.bytesAt = [position, bytes]
      tx.put('journal', HEAD, head)
      tx.delete('journal', IDBKeyRange.upperBound(floor))
      tx.delete('chunks', IDBKeyRange.upperBound([position]))
      await tx.commit()
      replica.checkpointed(head)
    })
  }
}
