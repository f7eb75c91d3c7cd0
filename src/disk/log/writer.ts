import { CacheError } from '../../errors.js'
import { noop } from '../../util/async.js'
import type { Transaction } from '../connection/transaction.js'
import type { Directory } from '../directory/directory.js'
import { Draft } from '../directory/draft.js'
import { emptyHead, SEAL } from '../format.js'
import { isAlone, isPinned, type DiskLimits } from '../model.js'
import type { Arrears, Receipt, StoreListener } from '../store.js'
import type { Replica } from './replica.js'
import type { Session } from './session.js'
import { storeDraft } from './store-draft.js'
import { isJob, type Job, type Step } from './write-queue.js'

export type WriterEvents = Pick<StoreListener, 'sent' | 'landed' | 'lostTrack'>

/** Gives a directory that will do for a commit while the real one is loading, if it still holds. */
type StandIn = () => Directory | undefined

const EVICTION_ROUNDS = 2

interface Plan {
  draft: Draft
  /** Those of the owed values, and those of the batch. */
  repaid: [Job, Receipt][]
  receipts: [Job, Receipt][]
  paid: () => void
}

const needsRoom = (job: Job): boolean => job.puts.length > 0 || !!job.condition || !!job.chore

export function fail(jobs: Job[], error: CacheError, state: Receipt['state'] = 'failed'): void {
  for (const job of jobs) job.done({ state, error, reached: [] })
}

/** Commits batches, and narrows a failure down to the writes that cause it. Every write is settled once. */
export class Writer {
  readonly #session: Session
  readonly #replica: Replica
  readonly #arrears: Arrears
  readonly #now: () => number
  readonly #events: WriterEvents
  /** Limits that the next commit stores. */
  #wanted?: Partial<DiskLimits>
  /** Chromium may take long to free a deleted row. Until a value is stored again, evicting would only drain the cache. */
  #evictedInVain = false

  constructor(session: Session, replica: Replica, arrears: Arrears, now: () => number, events: WriterEvents) {
    this.#session = session
    this.#replica = replica
    this.#arrears = arrears
    this.#now = now
    this.#events = events
  }

  get limits(): DiskLimits {
    const { limits } = this.#replica
    return [this.#wanted?.[0] ?? limits[0], this.#wanted?.[1] ?? limits[1]]
  }

  get hasNewLimits(): boolean {
    return !!this.#wanted
  }

  resize([maxEntries, maxBytes]: Partial<DiskLimits>): void {
    this.#wanted = [maxEntries ?? this.#wanted?.[0], maxBytes ?? this.#wanted?.[1]]
  }

  /** `take` is called as late as possible, so that writes made meanwhile join the batch. */
  async commit(take: () => Step[], standIn?: StandIn): Promise<void> {
    let steps: Step[] | undefined
    const batch = (): Step[] => {
      steps ??= take()
      return steps
    }
    for (let round = 0; ; round++) {
      try {
        return await this.#attempt(batch, standIn)
      } catch (failure) {
        const error = failure as CacheError
        const jobs = batch().filter(isJob)
        if (this.#session.outage) return fail(jobs, error)
        if (error.code === 'quota' && (await this.#makeRoom(jobs, round))) continue
        // On a full disk the new values go first, and what is owed gets a try without them.
        const blamesJobs = error.code === 'quota' && jobs.some(needsRoom)
        if (!blamesJobs && this.#arrears.shed(error)) continue
        return error.code === 'quota' ? this.#commitWhenFull(jobs, error) : this.#isolate(jobs, error)
      }
    }
  }

  async #attempt(batch: () => Step[], standIn?: StandIn): Promise<void> {
    const replica = this.#replica
    let settled = false
    const work = async (tx: Transaction, base: Directory): Promise<void> => {
      // An untraceable try may have landed, and another would then repeat it.
      if (settled || replica.sent === 'untraceable') return
      const wanted = this.#wanted
      const { draft, repaid, receipts, paid } = this.#plan(base, batch())
      const now = this.#now()
      draft.evict(now)
      const head = draft.cleared || !replica.head ? emptyHead(draft.limits, now) : undefined
      const position = head ? 1 : replica.position + 1
      const commit = head || !draft.isEmpty ? await storeDraft(tx, draft, position, now, head) : undefined
      const onLanded = (sealed: boolean): void => {
        settled = true
        replica.land(commit, head, sealed)
        if (draft.written.size > 0) this.#evictedInVain = false
        if (this.#wanted === wanted) this.#wanted = undefined
        paid()
        // Losing track gives up the values that are still owed, and these no longer are.
        for (const [job, receipt] of repaid) job.done(receipt)
        if (draft.reseals) this.#events.lostTrack()
        for (const [job, receipt] of receipts) job.done(receipt)
        if (commit) this.#events.landed(commit)
      }
      if (commit) {
        const turn = [...repaid, ...receipts].reduce((latest, [job]) => Math.max(latest, job.turn ?? 0), 0)
        replica.expect(commit, head, turn, onLanded)
        const committed = tx.commit()
        this.#events.sent(commit, (head ?? replica.head!).identity)
        await committed
      }
      onLanded(true)
    }

    let failure: unknown
    try {
      await this.#withDirectory(work, standIn)
    } catch (error) {
      failure = error
      // The last try may have landed too. The journal must tell before any part of the batch is tried again.
      if (replica.sent !== 'none' && !this.#session.outage) {
        await this.#session.transact('readonly', async () => {}).catch(noop)
      }
    }
    // A database that has been taken over by a newer format will never tell.
    const isTakenOver = replica.sent !== 'none' && this.#session.outage?.reason === 'newer-format'
    const untraceable = replica.sent === 'untraceable' || isTakenOver
    replica.forgetSent()
    if (settled) return
    if (!untraceable) throw failure
    const message = 'The connection was lost, and the commit may or may not have landed'
    fail(batch().filter(isJob), new CacheError('storage', message), 'untraced')
  }

  /** Runs `work` in a write transaction. If the directory turns out to need reloading, that comes first. */
  async #withDirectory(
    work: (tx: Transaction, directory: Directory) => Promise<void>,
    standIn?: StandIn,
  ): Promise<void> {
    const replica = this.#replica
    const step = async (tx: Transaction): Promise<boolean> => {
      if (!replica.directory && !standIn?.()) await replica.loadSlice(tx)
      const directory = replica.directory ?? standIn?.()
      if (directory) await work(tx, directory)
      return !!directory
    }
    let done = false
    while (!done) done = await this.#session.transact('readwrite', step)
  }

  /** What is owed comes first, which keeps it ahead of later writes. */
  #plan(base: Directory, steps: Step[]): Plan {
    const draft = new Draft(base, this.limits, !this.#replica.sealed)
    const { removals, writes, paid } = this.#arrears.plan(key => draft.get(key), this.#replica.sealed)
    for (const { invalidation, spares } of removals) draft.invalidate(invalidation, spares)
    draft.dropPages(this.#replica.lostPages)
    const repaid = writes.map((write): [Job, Receipt] => [write, draft.take(write)])
    const receipts: Plan['receipts'] = []
    for (const step of steps) {
      if (!isJob(step)) draft.use(step)
      else if (step.chore) receipts.push([step, { state: 'committed', reached: [step.chore(draft)] }])
      else receipts.push([step, draft.take(step)])
    }
    return { draft, repaid, receipts, paid }
  }

  /** One value can fail a transaction: one that does not clone, or a Blob where the browser stores none. */
  async #isolate(jobs: Job[], error: CacheError): Promise<void> {
    const suspect = error.code === 'invalid-value' || jobs.some(job => job.puts.some(isAlone))
    if (!suspect || jobs.length < 2) return fail(jobs, error)
    const half = Math.floor(jobs.length / 2)
    for (const part of [jobs.slice(0, half), jobs.slice(half)]) await this.#commitPart(part)
  }

  /** Frees space with deletes alone, since a full disk refuses even a journal row. Returns whether to try again. */
  async #makeRoom(jobs: Job[], round: number): Promise<boolean> {
    const needed = jobs.flatMap(job => job.puts).reduce((sum, put) => sum + put.size, 0)
    if (round >= EVICTION_ROUNDS) this.#evictedInVain = true
    if (needed === 0 || this.#evictedInVain) return false
    const evict = async (tx: Transaction, directory: Directory): Promise<void> => {
      const { entries, pages, usage } = directory
      // A value larger than all that could go is not worth emptying the cache for.
      const isHopeless = needed > usage.bytes - usage.pinnedBytes
      let toFree = isHopeless ? 0 : Math.max(needed, usage.bytes / 16) * 2 ** round
      const doomed = new Set<number>()
      for (const key of new Draft(directory).victims(this.#now())) {
        if (toFree <= 0) break
        const entry = entries.get(key)!
        const { page } = entry
        if (!page || isPinned(entry) || doomed.has(page) || this.#replica.lostPages.has(page)) continue
        doomed.add(page)
        toFree -= pages.get(page)!.bytes
      }
      await this.#erase(tx, [...doomed])
    }
    return this.#withDirectory(evict).then(
      () => true,
      () => false,
    )
  }

  /** On a full disk new values are refused, while removals go through on their own. */
  async #commitWhenFull(jobs: Job[], error: CacheError): Promise<void> {
    if (!jobs.some(needsRoom)) return this.#removeWithoutJournal(jobs, error)
    const removals: Job[] = []
    for (const job of jobs) {
      if (!needsRoom(job)) {
        removals.push(job)
        continue
      }
      await this.#commitPart(removals.splice(0))
      fail([job], error)
    }
    await this.#commitPart(removals)
  }

  /** The last resort: whole pages go, with the unpinned values beside the deleted ones, and the journal is told later. */
  async #removeWithoutJournal(jobs: Job[], error: CacheError): Promise<void> {
    let receipts: Plan['receipts'] = []
    try {
      await this.#withDirectory(async (tx, directory) => {
        const plan = this.#plan(directory, jobs)
        const { draft } = plan
        receipts = plan.receipts
        if (!draft.cleared) {
          if (draft.removed.size || draft.tags.size || draft.prefixes.size) tx.delete('journal', SEAL)
          return this.#erase(tx, [...draft.tainted, ...draft.emptied()])
        }
        tx.clear()
        await tx.commit()
        this.#replica.blank(draft.limits)
        plan.paid()
      })
    } catch {
      return fail(jobs, error)
    }
    for (const [job, { reached }] of receipts) {
      const erased = job.invalidations.every(each => each.action === 'delete')
      job.done(erased ? { state: 'erased', reached } : { state: 'failed', error, reached })
    }
  }

  async #erase(tx: Transaction, pages: number[]): Promise<void> {
    tx.deletePages(pages)
    await tx.commit()
    for (const page of pages) this.#replica.losePage(page, 'evict')
  }

  async #commitPart(jobs: Job[]): Promise<void> {
    const { outage } = this.#session
    if (outage) fail(jobs, outage.error)
    else if (jobs.length > 0) await this.commit(() => jobs)
  }
}
