import { CacheError } from '../errors.js'
import { hashKey, type Key } from '../util/key.js'
import { Directory } from './directory.js'
import { decodeChunk, decodeCommit, decodeHead, HEAD, isHead, type Head } from './format.js'
import { DEFAULT_LIMITS, type Commit, type DiskEntry } from './model.js'
import type { Transaction } from './transaction.js'

export interface ReplicaEvents {
  /** Another context's commit, in journal order. */
  commit: (commit: Commit) => void
  /** Nothing known so far can be relied on. `cleared` lists what was held, if the database was emptied. */
  reset: (cleared?: Iterable<DiskEntry>) => void
  /** The seal is broken: values may have been deleted that the journal still lists. */
  unsealed: () => void
  damaged: (error: CacheError) => void
}

/** The work done in one task while loading, in entries and in chunks. */
const SLICE = 8192
const CHUNKS_A_SLICE = 16
/** Journal rows a request: few when each is applied as it comes, to keep tasks short. */
const ROWS_WHEN_LOADED = 32
const ROWS_WHEN_LOADING = 512
/** Reading a row costs about as much as this many of the changes in it. */
const ROW_WEIGHT = 16

const weigh = (commit: Commit): number =>
  ROW_WEIGHT + commit.written.length + commit.amended.length + commit.removed.length + commit.used.length

/** This context's view of the database, brought up to date at the start of every transaction. */
export class Replica {
  /** Absent before the first transaction, and while the database is blank or damaged: then it reads as empty. */
  head?: Head
  position = 0
  /** When the commit at `position` was made. */
  time = -Infinity
  /** What the first catch-up reports: nothing, unless this context has been working without the disk since then. */
  newsFrom = Infinity
  /** Whether the journal shows every deletion. */
  sealed = false
  /** The last limits seen, which outlive the database being deleted. */
  limits = DEFAULT_LIMITS
  /** Absent while it is loading. */
  directory?: Directory
  /** The cost of replaying the journal from the checkpoint. */
  tailWeight = 0
  /** Pages found gone or unusable, whose entries the next commit drops. */
  readonly lostPages = new Map<number, 'evict' | 'corrupt'>()
  /** A commit of this context's that may or may not have landed. */
  inDoubt?: { token: number; landed: (sealed: boolean) => void; lostTrack?: boolean }
  readonly #events: ReplicaEvents
  /** The identity of a database that awaits rebuilding. */
  #damaged?: number
  /** The commits since the checkpoint, kept until the directory has loaded. */
  #tail: Commit[] = []
  #loader?: AsyncGenerator<void, void, Transaction>
  #started = false

  constructor(events: ReplicaEvents) {
    this.#events = events
  }

  async catchUp(tx: Transaction): Promise<void> {
    const newsFrom = this.#started ? -Infinity : this.newsFrom
    for (let more = true; more;) {
      const limit = this.directory ? ROWS_WHEN_LOADED : ROWS_WHEN_LOADING
      const rows = this.head ? await tx.journalAfter(this.position, limit) : []
      more = !this.head || (rows?.length === limit && !isHead(rows.at(-1)))
      const head = decodeHead(rows && !more ? rows.pop() : await tx.get('journal', HEAD))
      const sameDatabase = head?.identity === this.head?.identity
      if (!head || head.identity === this.#damaged) {
        this.forget()
        break
      }
      if (!sameDatabase || this.position < head.floor) {
        if (head.time >= newsFrom)
          this.#events.reset(sameDatabase ? undefined : (this.directory?.entries.values() ?? []))
        this.restart(head)
        more = true
        continue
      }
      if (head.checkpoint !== this.head!.checkpoint) this.checkpointed(head)
      const sealed = rows?.at(-1) === true && !!rows.pop()
      if (!more && !(this.sealed = sealed)) this.#events.unsealed()
      const whole = rows?.every(row => this.#replay(row, newsFrom))
      if (!whole || (!more && this.position < head.checkpoint)) {
        this.#reportDamage('journal')
        break
      }
    }
    this.#started = true
  }

  /** Starts again from a head's checkpoint. */
  restart(head?: Head, directory?: Directory): void {
    this.head = head
    this.directory = directory
    this.time = head?.time ?? -Infinity
    this.sealed = false
    if (this.inDoubt) this.inDoubt.lostTrack = true
    this.position = head?.checkpoint ?? 0
    if (head?.checkpoint) this.limits = head.limits
    this.tailWeight = 0
    this.#tail = []
    this.#loader = undefined
    this.lostPages.clear()
  }

  /** Takes the database as empty. */
  forget(): void {
    const { head, directory } = this
    if (head) this.#events.reset(directory?.entries.values() ?? [])
    if (head || !directory) this.restart(undefined, new Directory(this.limits))
  }

  checkpointed(head: Head): void {
    this.head = head
    this.#tail = this.#tail.filter(commit => commit.position > head.checkpoint)
    this.tailWeight = 0
    this.#loader = undefined
  }

  apply(commit: Commit): void {
    this.position = commit.position
    this.time = commit.time
    this.limits = commit.limits
    if (commit.position > this.head!.checkpoint) {
      this.tailWeight += weigh(commit)
      if (!this.directory) this.#tail.push(commit)
    }
    this.directory?.apply(commit)
  }

  /** Finds keys before the directory has loaded, from their chunks and the journal's tail. */
  async find(tx: Transaction, keys: Set<Key>): Promise<Map<Key, DiskEntry>> {
    const { chunks } = this.head!
    const found = new Map<Key, DiskEntry>()
    const note = (entry: DiskEntry): unknown => keys.has(entry.key) && found.set(entry.key, entry)
    const indexes = new Set(chunks ? [...keys].map(key => hashKey(key) % chunks) : [])
    if (!(await this.#readChunks(tx, [...indexes], note))) return new Map()
    for (const commit of this.#tail) {
      for (const { key } of commit.removed) found.delete(key)
      commit.amended.forEach(note)
      commit.written.forEach(note)
    }
    return found
  }

  /** Loads one slice of the directory. */
  async loadSlice(tx: Transaction): Promise<void> {
    await tx.pause()
    const loader = this.#loader ?? this.#load(tx)
    // If the transaction fails, the loader is stuck for good, and the next slice starts a new one.
    this.#loader = undefined
    if (!(await loader.next(tx)).done) this.#loader = loader
  }

  async *#load(tx: Transaction): AsyncGenerator<void, void, Transaction> {
    const head = this.head!
    const entries: DiskEntry[] = []
    const ranks: number[] = []
    for (let first = 0; first < head.chunks; first += CHUNKS_A_SLICE) {
      if (first) tx = yield
      const indexes = Array.from(
        { length: Math.min(CHUNKS_A_SLICE, head.chunks - first) },
        (_, i) => first + i,
      )
      if (!(await this.#readChunks(tx, indexes, (entry, rank) => entries.push(entry) && ranks.push(rank))))
        return
    }
    if (entries.length !== head.entries) return this.#reportDamage('checkpoint')
    // Ranks are a permutation, so the order takes no sort. 0 marks a rank that no entry had.
    const order = new Uint32Array(entries.length)
    ranks.forEach((rank, index) => (order[rank] = index + 1))
    if (order.includes(0)) return this.#reportDamage('checkpoint')

    const directory = new Directory(head.limits, head.nextPage)
    let work = 0
    for (const index of order) {
      directory.append(entries[index - 1])
      if (++work > SLICE) work = (yield, 0)
    }
    for (const commit of this.#tail) {
      directory.apply(commit)
      if ((work += weigh(commit)) > SLICE) work = (yield, 0)
    }
    this.directory = directory
    this.#tail = []
  }

  async #readChunks(
    tx: Transaction,
    indexes: number[],
    each: (entry: DiskEntry, rank: number) => unknown,
  ): Promise<boolean> {
    const { checkpoint } = this.head!
    for (const row of indexes.map(index => tx.get('chunks', [checkpoint, index]))) {
      const chunk = decodeChunk(await row)
      if (!chunk) return (this.#reportDamage('checkpoint'), false)
      chunk[0].forEach((entry, i) => each(entry, chunk[1][i]))
    }
    return true
  }

  #replay(row: unknown, newsFrom: number): boolean {
    const commit = decodeCommit(row, this.position + 1)
    if (commit && commit.token === this.inDoubt?.token) this.inDoubt.landed(this.sealed)
    else if (commit) {
      this.apply(commit)
      if (commit.time >= newsFrom) this.#events.commit(commit)
    }
    return !!commit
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
