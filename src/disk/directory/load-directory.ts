// Builds a directory from a checkpoint's chunks and the commits after it.
import { hashKey, type Key } from '../../util/key.js'
import type { Transaction } from '../connection/transaction.js'
import { decodeChunk, type Head } from '../format.js'
import type { Commit, DiskEntry } from '../model.js'
import { Directory } from './directory.js'

/** The work done in one task, in entries and in chunks. */
const SLICE = 8192
const CHUNKS_A_SLICE = 16
/** Reading a row costs about as much as this many of the changes in it. */
const ROW_WEIGHT = 16

/** What it costs to replay a commit. */
export const weigh = (commit: Commit): number =>
  ROW_WEIGHT + commit.written.length + commit.amended.length + commit.removed.length + commit.used.length

/** Is given a transaction for each slice of its work. It ends with nothing if the checkpoint is damaged. */
export type DirectoryLoader = AsyncGenerator<void, Directory | undefined, Transaction>

/** Returns whether the chunks were whole. */
async function readChunks(
  tx: Transaction,
  head: Head,
  indexes: number[],
  each: (entry: DiskEntry, rank: number) => void,
): Promise<boolean> {
  for (const row of indexes.map(index => tx.get('chunks', [head.checkpoint, index]))) {
    const chunk = decodeChunk(await row)
    if (!chunk) return false
    const [entries, ranks] = chunk
    entries.forEach((entry, i) => each(entry, ranks[i]))
  }
  return true
}

/** `tail` may grow between slices. */
export async function* loadDirectory(tx: Transaction, head: Head, tail: readonly Commit[]): DirectoryLoader {
  const entries: DiskEntry[] = []
  const ranks: number[] = []
  const collect = (entry: DiskEntry, rank: number): void => {
    entries.push(entry)
    ranks.push(rank)
  }
  for (let first = 0; first < head.chunks; first += CHUNKS_A_SLICE) {
    if (first > 0) tx = yield
    const indexes = Array.from({ length: Math.min(CHUNKS_A_SLICE, head.chunks - first) }, (_, i) => first + i)
    if (!(await readChunks(tx, head, indexes, collect))) return undefined
  }
  if (entries.length !== head.entries) return undefined
  // Ranks are a permutation, so the order takes no sort.
  const order = new Int32Array(entries.length).fill(-1)
  for (let index = 0; index < ranks.length; index++) order[ranks[index]] = index
  if (order.includes(-1)) return undefined

  const directory = new Directory(head.limits, head.nextPage)
  let work = 0
  const isSliceOver = (cost: number): boolean => {
    work = work > SLICE ? cost : work + cost
    return work > SLICE
  }
  for (const index of order) {
    directory.append(entries[index])
    if (isSliceOver(1)) yield
  }
  for (const commit of tail) {
    directory.apply(commit)
    if (isSliceOver(weigh(commit))) yield
  }
  return directory
}

/** Finds a few keys without the whole directory. Resolves to nothing if the checkpoint is damaged. */
export async function findEntries(
  tx: Transaction,
  head: Head,
  tail: readonly Commit[],
  keys: ReadonlySet<Key>,
): Promise<Map<Key, DiskEntry> | undefined> {
  const found = new Map<Key, DiskEntry>()
  const note = (entry: DiskEntry): void => {
    if (keys.has(entry.key)) found.set(entry.key, entry)
  }
  const indexes = new Set(head.chunks ? [...keys].map(key => hashKey(key) % head.chunks) : [])
  if (!(await readChunks(tx, head, [...indexes], note))) return undefined
  for (const commit of tail) {
    for (const { key } of commit.removed) found.delete(key)
    commit.amended.forEach(note)
    commit.written.forEach(note)
  }
  return found
}
