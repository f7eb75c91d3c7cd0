import { CacheError } from '../errors.js'
import { after, linger, soon } from '../util/async.js'
import type { Key } from '../util/key.js'
import { Connection } from './connection.js'
import { Debts } from './debts.js'
import type { Draft } from './draft.js'
import { databaseName } from './format.js'
import { Maintenance, type MaintenanceHost } from './maintenance.js'
import type { Commit, DiskEntry, DiskLimits, Invalidation, Meta, Read, Write } from './model.js'
import { readBatch } from './reader.js'
import { Replica } from './replica.js'
import { Session, type Outage } from './session.js'
import { hasIndexedDB } from './site-storage.js'
import { WriteQueue } from './write-queue.js'
import { fail, Writer } from './writer.js'

export interface DiskOptions extends Pick<MaintenanceHost, 'tryLock' | 'obsolete'> {
  name: string
  /** The limits to store; `false` for no disk at all. */
  limits: DiskLimits | undefined | false
  timeout: number
  now: () => number
}

export interface DiskEvents {
  /** Each commit, in journal order. This context's own comes after its writes are settled. */
  commit: (commit: Commit, own: boolean) => void
  /** This context has sent a commit, which may yet fail. */
  committing: (commit: Commit, identity: number) => void
  /** Any key may have changed. `cleared` lists what was held, if the database was emptied. */
  reset: (cleared?: Iterable<Meta>) => void
  /** Values may have been deleted that the journal still lists. */
  unsealed: () => void
  /** Another context wrote a key after this one's failed change to it. */
  superseded: (key: Key) => void
  /** A change took effect that other contexts will not find in the journal. */
  unjournaled: (invalidation: Invalidation) => void
  /** The browser ended the connection, so commits may have been missed. */
  disconnected: () => void
  status: (outage?: Outage) => void
  error: (error: CacheError) => void
}

const BATCH_READS = 4096
/** How long uses wait for a commit to travel with. */
const USE_DELAY = 1000
const FIRST_RETRY = 250
const LAST_RETRY = 30_000

/** The IndexedDB tier. It runs one transaction at a time, taking turns between reads, writes and maintenance. */
export class Disk {
  readonly replica: Replica
  readonly connection: Connection
  readonly #session: Session
  readonly #writer: Writer
  readonly #debts: Debts
  readonly #maintenance: Maintenance
  readonly #events: DiskEvents
  readonly #queue = new WriteQueue()
  #reads: [turn: number, read: Read][] = []
  #steps: (() => Promise<unknown>)[] = []
  /** There is no disk and will be none: it is disabled, absent or closed. */
  #off = false
  #running = false
  #woken = false
  /** A commit is due even if no write waits. */
  #commitDue = false
  #loadDue = true
  #deleted = false
  #cancelUseTimer?: () => void
  #cancelRetry?: () => void
  #retryDelay = FIRST_RETRY

  constructor({ name, limits, timeout, now, tryLock, obsolete }: DiskOptions, events: DiskEvents) {
    this.#events = events
    this.#debts = new Debts(now)
    const replica = (this.replica = new Replica({
      commit: commit => events.commit(commit, false),
      reset: cleared => events.reset(cleared),
      unsealed: () => events.unsealed(),
      damaged: error => {
        events.error(error)
        this.#commitSoon()
      },
    }))
    this.connection = new Connection(databaseName(name), timeout, {
      lost: deleted => (deleted ? this.#standDown() : events.disconnected()),
      openedLate: () => this.#commitSoon(),
    })
    const createdAt = now()
    const session = (this.#session = new Session(this.connection, replica, outage => {
      if (outage) replica.newsFrom = createdAt
      events.status(outage)
    }))
    this.#writer = new Writer(session, replica, this.#debts, now, {
      superseded: key => events.superseded(key),
      committing: (commit, identity) => events.committing(commit, identity),
      resealed: () => events.reset(),
      committed: commit => {
        events.commit(commit, true)
        // Moving values makes no work, and a page that cannot be moved must not keep maintenance awake.
        if (commit.written.length + commit.removed.length + commit.used.length + commit.fenced.length)
          this.#maintenance.consider()
      },
      erased: invalidation => {
        events.unjournaled(invalidation)
        if (replica.head) this.owe(invalidation)
      },
    })
    this.#maintenance = new Maintenance(replica, {
      tryLock,
      obsolete,
      runChore: chore => this.runChore(chore),
      runStep: work =>
        new Promise((resolve, reject) => {
          const step = async (): Promise<void> =>
            session.outage
              ? reject(session.outage.error)
              : session.transact('readwrite', work).then(resolve, reject)
          if (session.outage) return void step()
          this.#steps.push(step)
          this.wake()
        }),
    })

    if (limits === false || !hasIndexedDB()) {
      this.#off = true
      const error = new CacheError('storage', 'There is no IndexedDB here, so values are held in memory only')
      session.down(error, limits === false ? 'disabled' : 'unsupported')
    } else if (limits) this.resize(limits)
    this.wake()
  }

  get outage(): Outage | undefined {
    return this.#session.outage
  }

  /** The limits in force, or about to be. */
  get limits(): DiskLimits {
    return this.#writer.limits
  }

  /** Fails at once, without a try, while the disk is down. */
  read(read: Read): void {
    if (this.outage) return read.done(this.outage.error)
    this.#reads.push([this.#queue.nextTurn(), read])
    this.wake()
  }

  /** Tries even while the disk is down, unless that would mean a wait and the write does not `insist`. */
  write(write: Write, insist?: boolean): void {
    const { outage } = this
    if (outage && (this.#off || (outage.reason === 'storage-timeout' && !insist)))
      return fail([write], outage.error)
    this.#queue.add(write)
    this.wake()
  }

  /** Calls `done` once all earlier writes and uses are settled and no later one is. */
  barrier(done: () => void, insist?: boolean): void {
    this.write({ puts: [], invalidations: [], barrier: true, done }, insist)
  }

  runChore(chore: (draft: Draft) => Key[]): Promise<Key[]> {
    return new Promise((resolve, reject) =>
      this.write({
        puts: [],
        invalidations: [],
        chore,
        done: (error, [keys]) => (error ? reject(error) : resolve(keys)),
      }),
    )
  }

  /** Moves a key to the recent end of the shared order, with the next commit. */
  use(key: Key): void {
    if (this.#session.outage) return
    if (this.#queue.use(key)) this.#commitSoon()
    else this.#cancelUseTimer ??= after(USE_DELAY, () => this.flushUses(), true)
  }

  flushUses(): void {
    if (!this.#cancelUseTimer) return
    this.#stopUseTimer()
    if (!this.outage) this.#commitSoon()
  }

  /** Remembers a change that could not be stored, and carries it out as soon as the disk allows. */
  owe(debt: Invalidation): void {
    if (this.#off) return
    this.#debts.add(debt, this.replica.directory?.entries)
    if (!this.outage) this.#commitSoon()
  }

  resize([maxEntries, maxBytes]: Partial<DiskLimits>): void {
    const { wanted } = this.#writer
    this.#writer.wanted = [maxEntries ?? wanted?.[0], maxBytes ?? wanted?.[1]]
    this.#commitSoon()
  }

  /** The entries as last seen, least recently used first; none while the disk is down. */
  entries(): Meta[] {
    const { directory } = this.replica
    if (this.outage || !directory) return []
    return [...directory.entries.values()].map(entry => this.visible(entry)).filter(entry => !!entry)
  }

  async close(): Promise<void> {
    await new Promise<void>(resolve => this.barrier(resolve))
    // A write that has just failed leaves a debt, which gets one try.
    if (this.#debts.size) await new Promise<void>(resolve => this.barrier(resolve))
    await this.#maintenance.close()
    this.#off = true
    const error = new CacheError('closed', 'The cache is closed')
    this.#session.outage = { reason: 'disabled', error }
    this.#stopUseTimer()
    this.#cancelRetry?.()
    this.connection.close(error)
    this.#failWaiting()
  }

  /** Looks for work, once the present tick has queued all of its own. */
  wake(): void {
    this.#woken = true
    if (this.#running || this.#off) return
    this.#running = true
    soon(() => this.#work())
  }

  async #work(): Promise<void> {
    const { replica } = this
    const queue = this.#queue
    const firstRead = (): number => this.#reads.at(0)?.[0] ?? Infinity
    for (let busy = true; busy && !this.#off;) {
      if (this.#deleted) {
        // A transaction that has caught up with the new database must not be shared with a blank replica.
        this.connection.drop()
        replica.forget()
      }
      this.#deleted = this.#woken = false
      const readDue = this.#reads.length > 0
      if (readDue) {
        await this.#read()
        // A run of reads, and the writes among them, share one commit.
        if (queue.hasWrites && this.connection.canReadOn && (await linger(() => this.#reads.length))) continue
      }
      const commitDue = this.#commitDue || queue.isReady(firstRead())
      const loadDue = !replica.directory && (commitDue || (this.#loadDue && !this.outage))
      if (this.#off) break
      if (loadDue) await this.#load()
      else if (commitDue) {
        this.#commitDue = false
        await this.#writer.commit(() => queue.take(firstRead()))
      }
      const step = this.outage ? undefined : this.#steps.shift()
      if (step) await step()
      busy = readDue || commitDue || loadDue || !!step
      if (busy && this.outage) this.#failWaiting()
      busy ||= (await linger(() => this.#woken)) || this.#woken
    }
    this.#running = false
    this.connection.rest()
    this.#scheduleRetry()
  }

  async #read(): Promise<void> {
    const { lostPages } = this.replica
    const lostBefore = lostPages.size
    const reads = this.#reads.splice(0, BATCH_READS).map(queued => queued[1])
    this.#loadDue = true
    await readBatch(
      this.#session,
      this.replica,
      reads,
      entry => this.visible(entry),
      error => this.#events.error(error),
    )
    if (lostPages.size > lostBefore) this.#commitDue = true
    if (this.outage) this.#failWaiting()
  }

  async #load(): Promise<void> {
    const { replica } = this
    try {
      await this.#session.transact('readonly', async tx => replica.directory ?? replica.loadSlice(tx))
      if (replica.directory) this.#maintenance.consider()
    } catch (error) {
      if (!this.outage) this.#session.down(error as CacheError)
    }
  }

  /** An entry as this context may see it. */
  visible(entry: DiskEntry): DiskEntry | undefined {
    return this.replica.lostPages.has(entry.page) ? undefined : this.#debts.filter(entry)
  }

  /** What waited behind a transaction that found the disk down does not wait again. */
  #failWaiting(): void {
    const { error } = this.outage!
    this.#commitDue = false
    for (const [, read] of this.#reads.splice(0)) read.done(error)
    fail(this.#queue.drain(), error)
    for (const step of this.#steps.splice(0)) void step()
  }

  #scheduleRetry(): void {
    if (
      this.#off ||
      !(this.outage || this.#debts.size || this.#writer.wanted || this.replica.lostPages.size)
    ) {
      this.#cancelRetry?.()
      this.#cancelRetry = undefined
      this.#retryDelay = FIRST_RETRY
      return
    }
    const retry = (): void => {
      this.#cancelRetry = undefined
      this.#retryDelay = Math.min(2 * this.#retryDelay, LAST_RETRY)
      this.#commitSoon()
    }
    this.#cancelRetry ??= after(this.#retryDelay, retry, true)
  }

  #commitSoon(): void {
    this.#commitDue = true
    this.wake()
  }

  #stopUseTimer(): void {
    this.#cancelUseTimer?.()
    this.#cancelUseTimer = undefined
  }

  /** The database is being deleted. Nothing but the app's next call should make it anew. */
  #standDown(): void {
    this.#stopUseTimer()
    this.#queue.forgetUses()
    this.#maintenance.cancel()
    this.#loadDue = false
    this.#deleted = true
    this.wake()
  }
}
