import { CacheError } from '../../errors.js'
import { keysOf, type Key } from '../../util/key.js'
import type { Transaction } from '../connection/transaction.js'
import { Directory } from '../directory/directory.js'
import { findEntries, loadDirectory, weigh, type DirectoryLoader } from '../directory/load-directory.js'
import { bytesOf, decodeCommit, decodeHead, HEAD, isHead, type Head } from '../format.js'
import { DEFAULT_LIMITS, type Commit, type DiskEntry, type DiskLimits, type Put } from '../model.js'
import type { StoreListener } from '../store.js'

export interface ReplicaEvents extends Pick<StoreListener, 'heard' | 'cleared' | 'lostTrack' | 'unsealed'> {
  damaged: (error: CacheError) => void
}

/** Journal rows a request: few when each is applied as it comes, to keep tasks short. */
const ROWS_WHEN_LOADED = 32
const ROWS_WHEN_LOADING = 512

/** A commit of this context's that may or may not have landed. */
interface Sent {
  token: number
  /** The latest turn among its writes. */
  turn: number
  /** The identity that it gives the database, if it starts it afresh. */
  newIdentity: number | undefined
  onLanded: (sealed: boolean) => void
  /** The journal has moved on by more than it shows, so it can no longer tell. */
  untraceable: boolean
}

/** This context's view of the database, brought up to date at the start of every transaction. */
export class Replica {
  /** Absent before the first transaction, and while the database is blank or damaged: then it reads as empty. */
  head?: Head
  position = 0
  /** When the commit at `position` was made. */
  time = -Infinity
  /** Whether the journal shows every deletion. */
  sealed = false
  /** The last limits seen, which outlive the database being deleted. */
  limits = DEFAULT_LIMITS
  /** Absent while it is loading. */
  directory?: Directory
  /** The cost of replaying the journal from the checkpoint. */
  tailWeight = 0
  readonly #events: ReplicaEvents
  readonly #lostPages = new Map<number, 'evict' | 'corrupt'>()
  /** The transactions that have read the journal. No one else can commit while one lives, so once is enough. */
  readonly #caughtUp = new WeakSet<Transaction>()
  #sent?: Sent
  /** The last commit whose writes were failed without knowing whether it had landed. */
  #givenUp?: Sent
  /** The identity of a database that awaits rebuilding. */
  #damaged?: number
  /** The commits since the checkpoint, kept until the directory has loaded. */
  #tail: Commit[] = []
  #loader?: DirectoryLoader
  /** Commits made from this time on are news. Those that the first catch-up finds are not, as a rule. */
  #newsFrom = Infinity

  constructor(events: ReplicaEvents) {
    this.#events = events
  }

  /** Pages found gone or unusable, whose entries the next commit drops. */
  get lostPages(): ReadonlyMap<number, 'evict' | 'corrupt'> {
    return this.#lostPages
  }

  /** What is known of the commit that was last sent, until `forgetSent`. */
  get sent(): 'none' | 'in doubt' | 'untraceable' {
    if (!this.#sent) return 'none'
    return this.#sent.untraceable ? 'untraceable' : 'in doubt'
  }

  isCaughtUp(tx: Transaction): boolean {
    return this.#caughtUp.has(tx)
  }

  /** This context has worked without the disk since `time`, so it must hear of the commits made since. */
  reportFrom(time: number): void {
    this.#newsFrom = Math.min(this.#newsFrom, time)
  }

  losePage(page: number, reason: 'evict' | 'corrupt'): void {
    this.#lostPages.set(page, reason)
  }

  /** Has a catch-up call `onLanded` if it finds this commit, and not take it for another context's. */
  expect({ token }: Commit, newHead: Head | undefined, turn: number, onLanded: Sent['onLanded']): void {
    this.#sent = { token, turn, newIdentity: newHead?.identity, onLanded, untraceable: false }
  }

  forgetSent(): void {
    this.#givenUp = this.#sent ?? this.#givenUp
    this.#sent = undefined
  }

  /** Takes in this context's own commit, if it made one. With `newHead`, the database started afresh. */
  land(commit: Commit | undefined, newHead: Head | undefined, sealed: boolean): void {
    this.#sent = undefined
    if (newHead) this.#restart(newHead, new Directory(newHead.limits))
    this.sealed = sealed
    if (commit) this.#apply(commit)
    this.#lostPages.clear()
  }

  async catchUp(tx: Transaction): Promise<void> {
    let done = false
    while (!done) done = await this.#readJournal(tx)
    this.#newsFrom = -Infinity
    this.#caughtUp.add(tx)
  }

  /** Takes the database as emptied by someone else. */
  forget(): void {
    const { head, directory } = this
    if (head) this.#events.cleared(directory?.entries.values() ?? [], Infinity)
    if (head || !directory) this.blank(this.limits)
  }

  /** Takes the database as having no rows. */
  blank(limits: DiskLimits): void {
    this.#restart(undefined, new Directory(limits))
  }

  checkpointed(head: Head): void {
    this.head = head
    this.#tail = this.#tail.filter(commit => commit.position > head.checkpoint)
    this.tailWeight = 0
    this.#loader = undefined
  }

  /** Finds keys before the directory has loaded. */
  async find(tx: Transaction, keys: ReadonlySet<Key>): Promise<ReadonlyMap<Key, DiskEntry>> {
    const found = await findEntries(tx, this.head!, this.#tail, keys)
    if (!found) this.#reportDamage('checkpoint')
    return found ?? new Map()
  }

  /**
   * An empty stand-in for the directory, if these puts can be committed before it has loaded: they replace
   * nothing, and would fit even if nothing had left the disk since the checkpoint.
   */
  async standInFor(
    tx: Transaction,
    puts: readonly Put[],
    limits: DiskLimits,
  ): Promise<Directory | undefined> {
    const { head } = this
    if (!head || !this.sealed || this.directory || this.#lostPages.size > 0) return undefined
    let count = head.entries
    let bytes = bytesOf(head) ?? Infinity
    for (const entries of [puts, ...this.#tail.map(commit => commit.written)]) {
      count += entries.length
      for (const { size } of entries) bytes += size
    }
    if (count > limits[0] || bytes > limits[1]) return undefined
    const replaced = await this.find(tx, new Set(keysOf(puts)))
    if (replaced.size > 0 || this.directory) return undefined
    return new Directory(this.limits, this.#tail.at(-1)?.nextPage ?? head.nextPage)
  }

  /** Loads one slice of the directory. */
  async loadSlice(tx: Transaction): Promise<void> {
    await tx.pause()
    const loader = this.#loader ?? loadDirectory(tx, this.head!, this.#tail)
    // If the transaction fails, the loader is stuck for good, and the next slice starts a new one.
    this.#loader = undefined
    const { done, value } = await loader.next(tx)
    if (!done) this.#loader = loader
    else if (!value) this.#reportDamage('checkpoint')
    else {
      this.directory = value
      this.#tail = []
    }
  }

  /** Reads one request's worth of the journal, and returns whether that was the last. */
  async #readJournal(tx: Transaction): Promise<boolean> {
    const limit = this.directory ? ROWS_WHEN_LOADED : ROWS_WHEN_LOADING
    const rows = this.head ? await tx.journalAfter(this.position, limit) : []
    const more = !this.head || (rows?.length === limit && !isHead(rows.at(-1)))
    const head = decodeHead(rows && !more ? rows.pop() : await tx.get('journal', HEAD))
    if (!head || head.identity === this.#damaged) {
      this.forget()
      return true
    }
    const sameDatabase = head.identity === this.head?.identity
    if (!sameDatabase || this.position < head.floor) {
      if (head.time >= this.#newsFrom) {
        const own = [this.#sent, this.#givenUp].find(sent => sent?.newIdentity === head.identity)
        // A checkpoint hides commits. They do not matter after another context's clear, which outdates everything.
        const isClearedByOther = !sameDatabase && !!this.head && !own
        if (head.checkpoint > 0 && !isClearedByOther) this.#events.lostTrack()
        if (!sameDatabase) this.#events.cleared(this.directory?.entries.values() ?? [], own?.turn ?? Infinity)
      }
      this.#restart(head)
      return false
    }
    if (head.checkpoint !== this.head!.checkpoint) this.checkpointed(head)
    const sealed = rows?.at(-1) === true
    if (sealed) rows.pop()
    if (!more) {
      this.sealed = sealed
      if (!sealed) this.#events.unsealed()
    }
    const whole = rows?.every(row => this.#replay(row)) && (more || this.position >= head.checkpoint)
    if (!whole) this.#reportDamage('journal')
    return !whole || !more
  }

  /** Returns whether the row was whole. */
  #replay(row: unknown): boolean {
    const commit = decodeCommit(row, this.position + 1)
    if (!commit) return false
    if (commit.token === this.#sent?.token) this.#sent.onLanded(this.sealed)
    else {
      this.#apply(commit)
      const upTo = commit.token === this.#givenUp?.token ? this.#givenUp.turn : Infinity
      if (commit.time >= this.#newsFrom) this.#events.heard(commit, upTo)
    }
    return true
  }

  #apply(commit: Commit): void {
    this.position = commit.position
    this.time = commit.time
    this.limits = commit.limits
    if (commit.position > this.head!.checkpoint) {
      this.tailWeight += weigh(commit)
      if (!this.directory) this.#tail.push(commit)
    }
    this.directory?.apply(commit)
  }

  /** Starts again from a head's checkpoint. */
  #restart(head?: Head, directory?: Directory): void {
    this.head = head
    this.directory = directory
    this.time = head?.time ?? -Infinity
    this.sealed = false
    if (this.#sent) this.#sent.untraceable = true
    this.position = head?.checkpoint ?? 0
    if (head?.checkpoint) this.limits = head.limits
    this.tailWeight = 0
    this.#tail = []
    this.#loader = undefined
    this.#lostPages.clear()
  }

  /** A damaged row hides which values it replaced, so none can be trusted and the database starts afresh. */
  #reportDamage(part: string): void {
    this.#damaged = this.head!.identity
    this.forget()
    this.#events.damaged(
      new CacheError('corrupt', `The database's ${part} is damaged, so the cache starts empty`),
    )
  }
}
