// All that the cache may ask of the disk, and all that the disk tells it.
import { CacheError } from '../errors.js'
import type { Key } from '../util/key.js'
import type { Commit, DiskLimits, Invalidation, Meta, Put } from './model.js'

export interface Store {
  readonly health: Health
  /** Starts it. `listener` hears of every commit, and `arrears` are made good ahead of each of this context's. */
  follow(listener: StoreListener, arrears: Arrears): void

  /** Catches up with the journal, and answers. It never sees a write that is handed in after it. */
  read(read: Read): void
  /** A key's entry as last seen, with no look at the disk: `null` for none, `undefined` if that is not yet known. */
  lastSeen(key: Key): Meta | null | undefined
  /** The entries as last seen, or those with a tag, least recently used first. */
  list(tag?: string): Meta[]
  /** What the entries take as last seen, and the limits that are in force or about to be. */
  usage(): { count: number; bytes: number; limits: DiskLimits }

  /** Queues a write. With `prepared` it only keeps its place, and what that resolves to is written there. */
  commit(write: Write, prepared?: Promise<Write>): void
  /** Calls `done` once all earlier writes and uses are settled, and no later one is. */
  barrier(done: () => void, insists?: boolean): void
  /** Moves a key to the recent end of the shared order, with the next commit. */
  use(key: Key): void
  /** Commits the uses that wait, without the usual delay. */
  flushUses(): void
  /** There are new arrears, to be committed as soon as the disk allows. */
  repay(): void
  /** Removes the entries that pass a test, and resolves to how many had values. */
  sweep(test: (entry: Meta) => boolean): Promise<number>
  resize(limits: Partial<DiskLimits>): void

  /** Lets go of the database while the page is frozen. */
  suspend(): void
  resume(): void
  close(): Promise<void>
}

export interface Health {
  /** False if there is no disk and will be none: it is disabled, absent or closed. */
  exists: boolean
  outage: Outage | undefined
  /** The database and the last commit that this context has seen, if there is a database. */
  journal: [identity: number, position: number] | undefined
  /** Whether the journal shows every deletion. A full disk takes deletions, but no row that tells of them. */
  sealed: boolean
}

/** Why the disk is out of reach. */
export interface Outage {
  reason: 'disabled' | 'unsupported' | 'storage' | 'storage-timeout' | 'quota' | 'newer-format'
  error: CacheError
}

export interface Read {
  /** Without a key it only catches up. */
  key?: Key
  /** Whether the value is needed too. If not, `done` follows at once. */
  wants?: (entry: Meta) => boolean
  /** Whether an answer would be of more use a moment later. It is then put off, briefly, within its transaction. */
  isEarly?: () => boolean
  done: (answer: Answer) => void
}

export type Answer =
  | { state: 'found'; entry: Meta; stored?: unknown }
  | { state: 'absent' }
  | { state: 'unavailable'; error: CacheError }

/** One atomic change. Its invalidations apply before its puts. */
export interface Write {
  puts: readonly Put[]
  invalidations: readonly Invalidation[]
  /** Its place among this context's changes, which `heard` gives back. */
  turn?: number
  condition?: Condition
  /** It waits for a disk that has stopped answering, where other writes fail at once. */
  insists?: boolean
  /** Called once. */
  done: (receipt: Receipt) => void
}

/** Makes a write depend on what was read for it. */
export interface Condition {
  /** A transaction that is refused changes nothing. A load that is refused still removes the older value. */
  kind: 'load' | 'transaction'
  /** The keys that were read. An earlier conditional write to one of them, in the same commit, is a conflict. */
  keys: readonly Key[]
  /** Later reads have been shown this write, so it is no conflict for the writes that follow from them. */
  isShown?: boolean
  /** Asked inside the IndexedDB transaction, once that has caught up. */
  holds: () => boolean
}

/** The error of a write whose condition does not hold. */
export const conflict = (): CacheError => new CacheError('conflict', 'What it read has changed since')

export interface Receipt {
  /**
   * `'erased'`: a deletion took effect on a full disk, but the journal does not show it.
   * `'refused'`: a commit landed without it, for a conflict or for want of room.
   * `'untraced'`: it may have landed, and commits that came after it have been heard of since.
   */
  state: 'committed' | 'erased' | 'refused' | 'failed' | 'untraced'
  /** Present unless it was committed or erased. */
  error?: CacheError
  /** For each invalidation, the keys whose values it reached. */
  reached: Key[][]
}

/** The changes that this context could not store, and still owes the disk. */
export interface Arrears {
  readonly isOwing: boolean
  /**
   * What to put at the head of a commit. `current` gives a key's entry as that commit finds it. A journal that is
   * not whole may lack a deletion.
   */
  plan(current: (key: Key) => Meta | undefined, isJournalWhole: boolean): Repayment
  /** Gives up the owed values that may be why a commit failed. Returns whether there were any. */
  shed(error: CacheError): boolean
}

export interface Repayment {
  /** Each passes over the entries that `spares` picks. */
  removals: { invalidation: Invalidation; spares: (entry: Meta) => boolean }[]
  writes: Write[]
  /** Called once the removals have landed. */
  paid: () => void
}

export interface StoreListener {
  /**
   * Another context's commit, in journal order, or one of this context's that had been given up for lost. Such a one
   * comes before this context's changes after turn `upTo`, which is otherwise `Infinity`.
   */
  heard: (commit: Commit, upTo: number) => void
  /** This context has sent a commit, which may yet fail. */
  sent: (commit: Commit, identity: number) => void
  /** This context's commit has landed, and its writes are settled. */
  landed: (commit: Commit) => void
  /** The database was emptied. `held` is what it had, and `upTo` is as for `heard`. */
  cleared: (held: Iterable<Meta>, upTo: number) => void
  /** Any key may have changed, in ways that the journal no longer shows. */
  lostTrack: () => void
  /** Values may have been deleted that the journal still lists. */
  unsealed: () => void
  /** The browser ended the connection, so commits may have been missed. */
  disconnected: () => void
  /** The disk went down, or answered for the first time, or again. */
  status: (outage: Outage | undefined) => void
  error: (error: CacheError) => void
}
