import { CacheError } from '../errors.js'
import { noop } from '../util/async.js'
import type { Key } from '../util/key.js'
import type { Debts } from './debts.js'
import { Directory } from './directory.js'
import { Draft } from './draft.js'
import { emptyHead, SEAL } from './format.js'
import { ALONE, PINNED, type Commit, type DiskLimits, type Invalidation, type Write } from './model.js'
import type { Replica } from './replica.js'
import type { Session } from './session.js'
import { storeDraft } from './store-draft.js'
import type { Transaction } from './transaction.js'
import { isWrite, type Step } from './write-queue.js'

export interface WriterEvents {
  /** This context's commit has been sent to the database with this identity. */
  committing: (commit: Commit, identity: number) => void
  /** A commit that restores the seal has landed, and its writes are about to be settled. */
  resealed: () => void
  /** This context's commit has landed. */
  committed: (commit: Commit) => void
  /** Another context wrote a key after this one's failed change to it. */
  superseded: (key: Key) => void
  /** Values left the disk in a way that the journal does not show yet. */
  erased: (invalidation: Invalidation) => void
}

const EVICTION_ROUNDS = 2

interface Plan {
  draft: Draft
  outcomes: [write: Write, error: CacheError | undefined, affected: Key[][]][]
  debtsPaid: () => void
}

/** Commits batches, and narrows a failure down to the writes that cause it. Every write is settled once. */
export class Writer {
  /** Limits that the next commit stores. */
  wanted?: Partial<DiskLimits>
  readonly #session: Session
  readonly #replica: Replica
  readonly #debts: Debts
  readonly #now: () => number
  readonly #events: WriterEvents
  /** Chromium may take long to free a deleted row. Until a value is stored again, evicting would only drain the cache. */
  #evictedInVain = false

  constructor(session: Session, replica: Replica, debts: Debts, now: () => number, events: WriterEvents) {
    this.#session = session
    this.#replica = replica
    this.#debts = debts
    this.#now = now
    this.#events = events
  }

  get limits(): DiskLimits {
    const { limits } = this.#replica
    return [this.wanted?.[0] ?? limits[0], this.wanted?.[1] ?? limits[1]]
  }

  /** `take` is called as late as possible, so that writes made meanwhile join the batch. */
  async commit(take: () => Step[]): Promise<void> {
    let steps: Step[] | undefined
    const batch = (): Step[] => (steps ??= take())
    for (let round = 0; ; round++) {
      try {
        return await this.#attempt(batch)
      } catch (failure) {
        const error = failure as CacheError
        const writes = batch().filter(isWrite)
        if (this.#session.outage) return fail(writes, error)
        if (error.code !== 'quota') return this.#isolate(writes, error)
        if (!(await this.#makeRoom(writes, round))) return this.#commitWhenFull(writes, error)
      }
    }
  }

  async #attempt(batch: () => Step[]): Promise<void> {
    const replica = this.#replica
    let settled = false
    const giveUp = (): void => {
      const message = 'The connection was lost, and the commit may or may not have landed'
      fail(batch().filter(isWrite), new CacheError('storage', message))
    }
    try {
      await this.#withDirectory(async tx => {
        if (settled) return
        // The last try's row would have been among those that were missed, so a replay might repeat it.
        if (replica.inDoubt?.lostTrack) return giveUp()
        const wanted = this.wanted
        const { draft, outcomes, debtsPaid } = this.#plan(batch())
        const now = this.#now()
        draft.evict(now)
        const head = draft.cleared || !replica.head ? emptyHead(draft.limits, now) : undefined
        const changes = head || !draft.isEmpty
        const commit = changes && (await storeDraft(tx, draft, head ? 1 : replica.position + 1, now, head))
        const landed = (sealed: boolean): void => {
          settled = true
          replica.inDoubt = undefined
          if (head) replica.restart(head, new Directory(draft.limits))
          replica.sealed = sealed
          if (commit) replica.apply(commit)
          if (draft.written.size) this.#evictedInVain = false
          if (this.wanted === wanted) this.wanted = undefined
          replica.lostPages.clear()
          debtsPaid()
          if (draft.reseals) this.#events.resealed()
          for (const [write, error, affected] of outcomes) write.done(error, affected)
          if (commit) this.#events.committed(commit)
        }
        if (commit) {
          replica.inDoubt = { token: commit.token, landed }
          const done = tx.commit()
          this.#events.committing(commit, (head ?? replica.head!).identity)
          await done
        }
        landed(true)
      })
    } catch (error) {
      // The last try may have landed too. The journal must tell before any part of the batch is tried again.
      if (replica.inDoubt && !this.#session.outage)
        await this.#session.transact('readonly', async () => {}).catch(noop)
      if (replica.inDoubt?.lostTrack) giveUp()
      else if (!settled) throw error
    } finally {
      replica.inDoubt = undefined
    }
  }

  /** Runs `work` in a write transaction. If the directory turns out to need reloading, that comes first. */
  async #withDirectory(work: (tx: Transaction) => Promise<void>): Promise<void> {
    const step = async (tx: Transaction): Promise<boolean> => {
      if (!this.#replica.directory) await this.#replica.loadSlice(tx)
      if (!this.#replica.directory) return false
      await work(tx)
      return true
    }
    while (!(await this.#session.transact('readwrite', step)));
  }

  #plan(steps: Step[]): Plan {
    const { directory, lostPages, sealed } = this.#replica
    const draft = new Draft(directory!, this.limits)
    draft.reseals = !sealed
    const debtsPaid = this.#debts.pay(draft, this.#events.superseded)
    draft.dropPages(lostPages)
    const outcomes: Plan['outcomes'] = []
    for (const step of steps) {
      if (isWrite(step)) outcomes.push([step, ...draft.take(step)])
      else draft.use(step)
    }
    return { draft, outcomes, debtsPaid }
  }

  /** One value can fail a transaction: one that does not clone, or a Blob where the browser stores none. */
  async #isolate(writes: Write[], error: CacheError): Promise<void> {
    const suspect =
      error.code === 'invalid-value' || writes.some(({ puts }) => puts.some(put => put.flags & ALONE))
    if (!suspect || writes.length < 2) return fail(writes, error)
    const half = writes.length >> 1
    for (const part of [writes.slice(0, half), writes.slice(half)]) await this.#commitPart(part)
  }

  /** Frees space with deletes alone, since a full disk refuses even a journal row. Returns whether to try again. */
  async #makeRoom(writes: Write[], round: number): Promise<boolean> {
    const needed = writes.reduce((sum, { puts }) => puts.reduce((sum, put) => sum + put.size, sum), 0)
    if (round === EVICTION_ROUNDS) this.#evictedInVain = true
    if (!needed || this.#evictedInVain) return false
    const evict = async (tx: Transaction): Promise<void> => {
      const { directory, lostPages } = this.#replica
      const { entries, pages, usage } = directory!
      // A value larger than all that could go is not worth emptying the cache for.
      let owed =
        needed > usage.bytes - usage.pinnedBytes ? 0 : Math.max(needed, usage.bytes / 16) * 2 ** round
      const doomed = new Set<number>()
      for (const key of new Draft(directory!).victims(this.#now())) {
        if (owed <= 0) break
        const { page, flags } = entries.get(key)!
        if (!page || flags & PINNED || doomed.has(page) || lostPages.has(page)) continue
        doomed.add(page)
        owed -= pages.get(page)!.bytes
      }
      await this.#erase(tx, [...doomed])
    }
    return this.#withDirectory(evict).then(
      () => true,
      () => false,
    )
  }

  /** On a full disk new values are refused, while removals go through on their own. */
  async #commitWhenFull(writes: Write[], error: CacheError): Promise<void> {
    const needsRoom = (write: Write): boolean => write.puts.length > 0 || !!write.claim || !!write.chore
    if (!writes.some(needsRoom)) return this.#removeWithoutJournal(writes, error)
    let removals: Write[] = []
    for (const write of [...writes, undefined]) {
      if (write && !needsRoom(write)) {
        removals.push(write)
        continue
      }
      if (removals.length) await this.#commitPart(removals)
      removals = []
      write?.done(error, [])
    }
  }

  /** The last resort: whole pages go, with the unpinned values beside the deleted ones, and the journal is told later. */
  async #removeWithoutJournal(writes: Write[], error: CacheError): Promise<void> {
    let plan!: Plan
    try {
      await this.#withDirectory(async tx => {
        const { draft, debtsPaid } = (plan = this.#plan(writes))
        if (!draft.cleared) {
          if (draft.removed.size || draft.tags.size || draft.prefixes.size) tx.delete('journal', SEAL)
          return this.#erase(tx, [...draft.tainted, ...draft.emptied()])
        }
        tx.clear()
        await tx.commit()
        this.#replica.restart(undefined, new Directory(draft.limits))
        debtsPaid()
      })
    } catch {
      return fail(writes, error)
    }
    for (const [write, , affected] of plan.outcomes) {
      const erased = write.invalidations.every(each => each.action === 'delete')
      if (erased) write.invalidations.forEach(this.#events.erased)
      write.done(erased ? undefined : error, affected)
    }
  }

  async #erase(tx: Transaction, pages: number[]): Promise<void> {
    tx.deletePages(pages)
    await tx.commit()
    for (const page of pages) this.#replica.lostPages.set(page, 'evict')
  }

  async #commitPart(writes: Write[]): Promise<void> {
    const { outage } = this.#session
    return outage ? fail(writes, outage.error) : this.commit(() => writes)
  }
}

export function fail(writes: Write[], error: CacheError): void {
  for (const write of writes) write.done(error, [])
}
