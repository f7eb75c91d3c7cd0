import { CacheError } from '../errors.js'
import { linger, soon } from '../util/async.js'
import type { Key } from '../util/key.js'
import { Timer } from '../util/timer.js'
import { Connection } from './connection/connection.js'
import type { Transaction } from './connection/transaction.js'
import type { Draft } from './directory/draft.js'
import { databaseName, QUICK_CHUNKS } from './format.js'
import { readBatch } from './log/reader.js'
import { Replica } from './log/replica.js'
import { Session } from './log/session.js'
import { WriteQueue, type Job } from './log/write-queue.js'
import { fail, Writer } from './log/writer.js'
import type { DiskLimits, Meta, Put } from './model.js'
import { hasIndexedDB } from './site-storage.js'
import type { Arrears, Health, Read, Store, StoreListener, Write } from './store.js'
import { Maintenance, type MaintenanceHost } from './upkeep/maintenance.js'

export interface DiskOptions extends Pick<MaintenanceHost, 'tryLock' | 'obsolete'> {
  name: string
  /** The limits to store; `false` for no disk at all. */
  limits: DiskLimits | undefined | false
  timeout: number
  now: () => number
}

const BATCH_READS = 4096
/** How long uses wait for a commit to travel with. */
const USE_DELAY = 1000
const FIRST_RETRY = 250
const LAST_RETRY = 30_000

/** The IndexedDB tier. It runs one transaction at a time, taking turns between reads, writes and maintenance. */
export class DiskStore implements Store {
  readonly #options: DiskOptions
  readonly #replica: Replica
  readonly #connection: Connection
  readonly #session: Session
  readonly #maintenance: Maintenance
  readonly #queue = new WriteQueue()
  readonly #reads: [turn: number, read: Read][] = []
  readonly #steps: (() => Promise<unknown>)[] = []
  /** Puts that cannot be committed ahead of the directory, and so hold up the ones behind them. */
  readonly #mustWait = new WeakSet<Put>()
  readonly #useTimer = new Timer()
  readonly #retryTimer = new Timer()
  #listener!: StoreListener
  #arrears!: Arrears
  #writer!: Writer
  #exists = true
  #running = false
  #woken = false
  /** A commit is due even if no write waits. */
  #commitDue = false
  #loadDue = true
  #deleted = false
  #retryDelay = FIRST_RETRY

  constructor(options: DiskOptions) {
    const { name, timeout, now, tryLock, obsolete } = options
    const createdAt = now()
    this.#options = options
    this.#replica = new Replica({
      heard: (commit, upTo) => this.#listener.heard(commit, upTo),
      cleared: (held, upTo) => this.#listener.cleared(held, upTo),
      lostTrack: () => this.#listener.lostTrack(),
      unsealed: () => this.#listener.unsealed(),
      damaged: error => {
        this.#listener.error(error)
        this.#commitSoon()
      },
    })
    this.#connection = new Connection(databaseName(name), timeout, {
      lost: deleted => (deleted ? this.#standDown() : this.#listener.disconnected()),
      openedLate: () => this.#commitSoon(),
    })
    this.#session = new Session(this.#connection, this.#replica, outage => {
      if (outage) this.#replica.reportFrom(createdAt)
      this.#listener.status(outage)
    })
    this.#maintenance = new Maintenance(this.#replica, {
      tryLock,
      obsolete,
      runChore: chore => this.#runChore(chore),
      runStep: work => this.#runStep(work),
    })
  }

  get health(): Health {
    const { head, position, sealed } = this.#replica
    return {
      exists: this.#exists,
      outage: this.#session.outage,
      journal: head && [head.identity, position],
      sealed,
    }
  }

  follow(listener: StoreListener, arrears: Arrears): void {
    const { limits, now } = this.#options
    this.#listener = listener
    this.#arrears = arrears
    this.#writer = new Writer(this.#session, this.#replica, arrears, now, {
      sent: (commit, identity) => listener.sent(commit, identity),
      lostTrack: () => listener.lostTrack(),
      landed: commit => {
        listener.landed(commit)
        // Moving values makes no work, and a page that cannot be moved must not keep maintenance awake.
        const { written, removed, used, fenced } = commit
        if (written.length + removed.length + used.length + fenced.length > 0) this.#maintenance.consider()
      },
    })
    if (limits === false || !hasIndexedDB()) {
      this.#exists = false
      const error = new CacheError('storage', 'There is no IndexedDB here, so values are held in memory only')
      this.#session.down(error, limits === false ? 'disabled' : 'unsupported')
    } else if (limits) this.resize(limits)
    this.#wake()
  }

  /** Fails at once, without a try, while the disk is down. */
  read(read: Read): void {
    const { outage } = this.#session
    if (outage) return read.done({ state: 'unavailable', error: outage.error })
    this.#reads.push([this.#queue.nextTurn(), read])
    this.#wake()
  }

  lastSeen(key: Key): Meta | null | undefined {
    const { directory } = this.#replica
    return directory && (directory.entries.get(key) ?? null)
  }

  list(tag?: string): Meta[] {
    const { directory, lostPages } = this.#replica
    if (!directory) return []
    const entries = tag === undefined ? [...directory.entries.values()] : directory.tagged([tag])
    return lostPages.size > 0 ? entries.filter(entry => !lostPages.has(entry.page)) : entries
  }

  usage(): ReturnType<Store['usage']> {
    const { count = 0, bytes = 0 } = this.#replica.directory?.usage ?? {}
    return { count, bytes, limits: this.#options.limits === false ? [0, 0] : this.#writer.limits }
  }

  /** Tries even while the disk is down, unless that would mean a wait and the write does not insist. */
  commit(job: Job, prepared?: Promise<Write>): void {
    const { outage } = this.#session
    if (outage && (!this.#exists || (outage.reason === 'storage-timeout' && !job.insists))) {
      return fail([job], outage.error)
    }
    if (prepared) void prepared.then(this.#queue.reserve(job)).then(() => this.#wake())
    else this.#queue.add(job)
    this.#wake()
  }

  barrier(done: () => void, insists?: boolean): void {
    this.commit({ puts: [], invalidations: [], barrier: true, insists, done: () => done() })
  }

  use(key: Key): void {
    if (this.#session.outage) return
    if (this.#queue.use(key)) this.#commitSoon()
    else if (!this.#useTimer.isSet) this.#useTimer.set(USE_DELAY, () => this.#commitUses())
  }

  flushUses(): void {
    if (this.#useTimer.isSet) this.#commitUses()
  }

  repay(): void {
    if (!this.#session.outage) this.#commitSoon()
  }

  #commitUses(): void {
    this.#useTimer.cancel()
    if (!this.#session.outage) this.#commitSoon()
  }

  async sweep(test: (entry: Meta) => boolean): Promise<number> {
    return (await this.#runChore(draft => draft.sweep(test))).length
  }

  resize(limits: Partial<DiskLimits>): void {
    this.#writer.resize(limits)
    this.#commitSoon()
  }

  suspend(): void {
    this.#connection.suspend()
  }

  resume(): void {
    this.#connection.resume()
  }

  async close(): Promise<void> {
    await new Promise<void>(resolve => this.barrier(resolve))
    // A write that has just failed is owed, and gets one try.
    if (this.#arrears.isOwing) await new Promise<void>(resolve => this.barrier(resolve))
    await this.#maintenance.close()
    this.#exists = false
    this.#useTimer.cancel()
    this.#retryTimer.cancel()
    this.#session.close(new CacheError('closed', 'The cache is closed'))
    this.#failWaiting()
  }

  /** Looks for work, once the present tick has queued all of its own. */
  #wake(): void {
    this.#woken = true
    if (this.#running || !this.#exists) return
    this.#running = true
    soon(() => this.#work())
  }

  async #work(): Promise<void> {
    let busy = true
    while (busy && this.#exists) {
      if (this.#deleted) {
        // A transaction that has caught up with the new database must not be shared with a blank replica.
        this.#connection.drop()
        this.#replica.forget()
      }
      this.#deleted = false
      this.#woken = false
      const readDue = this.#reads.length > 0
      if (readDue) {
        await this.#read()
        // A run of reads, and the writes among them, share one commit.
        const mayReadOn = this.#queue.hasJobs && this.#connection.canReadOn
        if (mayReadOn && (await linger(() => this.#reads.length))) continue
      }
      if (!this.#exists) break
      const commitDue = this.#commitDue || this.#queue.isReady(this.#firstRead)
      const loadDue = !this.#replica.directory && (commitDue || (this.#loadDue && !this.#session.outage))
      if (loadDue) await this.#load()
      else if (commitDue) {
        this.#commitDue = false
        await this.#writer.commit(() => this.#queue.take(this.#firstRead))
      }
      const step = this.#session.outage ? undefined : this.#steps.shift()
      if (step) await step()
      busy = readDue || commitDue || loadDue || !!step
      if (busy && this.#session.outage) this.#failWaiting()
      busy ||= (await linger(() => this.#woken)) || this.#woken
    }
    this.#running = false
    this.#connection.rest()
    this.#scheduleRetry()
  }

  /** The turn of the first read that waits, which no later write may pass. */
  get #firstRead(): number {
    return this.#reads.at(0)?.[0] ?? Infinity
  }

  async #read(): Promise<void> {
    const { lostPages } = this.#replica
    const lostBefore = lostPages.size
    const reads = this.#reads.splice(0, BATCH_READS).map(queued => queued[1])
    this.#loadDue = true
    await readBatch(this.#session, this.#replica, reads, error => this.#listener.error(error))
    if (lostPages.size > lostBefore) this.#commitDue = true
    if (this.#session.outage) this.#failWaiting()
  }

  /** Loads a slice of the directory, after the writes that need not wait for it. */
  async #load(): Promise<void> {
    const replica = this.#replica
    const wasDown = !!this.#session.outage
    try {
      await this.#commitAhead()
      if (this.#session.outage && !wasDown) return
      await this.#session.transact('readonly', async tx => replica.directory ?? replica.loadSlice(tx))
      if (replica.directory) this.#maintenance.consider()
    } catch (error) {
      if (!this.#session.outage) this.#session.down(error as CacheError)
    }
  }

  /** Commits loaded entries that are new and surely fit, while a large directory is loading. */
  async #commitAhead(): Promise<void> {
    const replica = this.#replica
    const { head } = replica
    if (!head || head.chunks <= QUICK_CHUNKS || this.#arrears.isOwing) return
    const jobs = this.#queue.leadingLoads(this.#firstRead)
    const puts = jobs.flat()
    // Each key takes a chunk to look up.
    if (puts.length === 0 || puts.length > head.chunks / 2 || this.#mustWait.has(puts[0])) return
    const { limits } = this.#writer
    const standIn = await this.#session.transact('readwrite', tx => replica.standInFor(tx, puts, limits))
    if (!standIn) {
      this.#mustWait.add(puts[0])
      return
    }
    const assumed = (): string => String([this.health.journal, replica.sealed, this.#writer.limits])
    const before = String([this.health.journal, true, limits])
    const stillHolds = (): boolean => assumed() === before && !this.#arrears.isOwing
    await this.#writer.commit(
      () => this.#queue.takeJobs(jobs.length),
      () => (stillHolds() ? standIn : undefined),
    )
    // Earlier uses wait for the directory, and must not end up as more recent than these.
    if (this.#queue.hasUses) for (const { key } of puts) this.use(key)
  }

  #runChore(chore: (draft: Draft) => Key[]): Promise<Key[]> {
    return new Promise((resolve, reject) =>
      this.commit({
        puts: [],
        invalidations: [],
        chore,
        done: ({ error, reached }) => (error ? reject(error) : resolve(reached[0])),
      }),
    )
  }

  #runStep(work: (tx: Transaction) => Promise<void>): Promise<void> {
    const session = this.#session
    return new Promise((resolve, reject) => {
      const step = async (): Promise<void> =>
        session.outage
          ? reject(session.outage.error)
          : session.transact('readwrite', work).then(resolve, reject)
      if (session.outage) return reject(session.outage.error)
      this.#steps.push(step)
      this.#wake()
    })
  }

  /** What waited behind a transaction that found the disk down does not wait again. */
  #failWaiting(): void {
    const { error } = this.#session.outage!
    this.#commitDue = false
    for (const [, read] of this.#reads.splice(0)) read.done({ state: 'unavailable', error })
    this.#queue.forgetUses()
    fail(this.#queue.takeJobs(), error)
    for (const step of this.#steps.splice(0)) void step()
  }

  #scheduleRetry(): void {
    const isBehind = this.#arrears.isOwing || this.#writer.hasNewLimits || this.#replica.lostPages.size > 0
    if (!this.#exists || !(this.#session.outage || isBehind)) {
      this.#retryTimer.cancel()
      this.#retryDelay = FIRST_RETRY
    } else if (!this.#retryTimer.isSet) {
      this.#retryTimer.set(this.#retryDelay, () => {
        this.#retryDelay = Math.min(2 * this.#retryDelay, LAST_RETRY)
        this.#commitSoon()
      })
    }
  }

  #commitSoon(): void {
    this.#commitDue = true
    this.#wake()
  }

  /** The database is being deleted. Nothing but the app's next call should make it anew. */
  #standDown(): void {
    this.#useTimer.cancel()
    this.#queue.forgetUses()
    this.#maintenance.cancel()
    this.#loadDue = false
    this.#deleted = true
    this.#wake()
  }
}
