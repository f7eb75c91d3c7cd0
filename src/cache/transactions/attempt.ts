import { CacheError } from '../../errors.js'
import type { Lock } from '../../tabs/locks.js'
import type { Key } from '../../util/key.js'
import { History } from '../changes/history.js'
import { checkCall } from '../options/calls.js'
import type { Parts } from '../parts.js'
import type { CacheTransaction } from '../types/tab-cache.js'
import { isServed } from '../values/freshness.js'
import { checkEntry, createItem, isEmptied, type Item } from '../values/item.js'
import { Loans } from '../values/loans.js'

export type AttemptNeeds = Pick<
  Parts,
  'settings' | 'status' | 'feed' | 'codec' | 'locks' | 'view' | 'committer'
>

/** `read` gives a key's committed item, stale or not. */
export type Body<T> = (
  tx: CacheTransaction<unknown>,
  read: (key: Key) => Promise<Item | undefined>,
) => T | PromiseLike<T>

/** `contested` is a key whose change made it fail. */
export type Ending<T> = { committed: true; result: T } | { committed: false; contested: Key | undefined }

/** One run of a transaction's callback, and its commit. */
export class Attempt {
  readonly #needs: AttemptNeeds
  readonly #histories: History[] = []
  readonly #reads = new Map<Key, Promise<Item | undefined>>()
  /** In the order of their last writing. `undefined` deletes. */
  readonly #writes = new Map<Key, Item | undefined>()
  readonly #loans: Loans
  /** Two runs must not edit one object that cannot be copied at the same time. */
  readonly #loanLocks = new Map<Key, Lock>()
  #isOpen = true
  #failedRead?: CacheError

  constructor(needs: AttemptNeeds) {
    this.#needs = needs
    this.#loans = new Loans(needs.settings, needs.codec, key => {
      if (!this.#loanLocks.has(key)) this.#loanLocks.set(key, needs.locks.request('loan', key, false))
      return this.#loanLocks.get(key)!.ready
    })
  }

  async run<T>(body: Body<T>): Promise<Ending<T>> {
    let written: Key[] = []
    try {
      const returned = await this.#runBody(body)
      if (!returned || !(await this.#commit())) {
        return { committed: false, contested: this.#histories.find(history => history.changed)?.key }
      }
      written = [...this.#writes.keys()]
      return { committed: true, result: returned.result }
    } finally {
      this.#loans.undo(written)
      for (const lock of this.#loanLocks.values()) lock.release()
      for (const history of this.#histories) history.close()
    }
  }

  get #isOutdated(): boolean {
    return this.#histories.some(history => history.changed)
  }

  async #runBody<T>(body: Body<T>): Promise<{ result: T } | undefined> {
    try {
      return { result: await body(this.#handle(), key => this.#read(key)) }
    } catch (error) {
      // Reads from either side of another commit may be what made it throw.
      if (this.#isOutdated && this.#reads.size > 1) return undefined
      throw error
    } finally {
      this.#isOpen = false
    }
  }

  /** Resolves to `false` after a conflict. */
  async #commit(): Promise<boolean> {
    const { settings, status, committer } = this.#needs
    status.check()
    if (this.#failedRead) throw this.#failedRead
    // Each read caught up, so if none is outdated, all of them held at the time of the last.
    if (this.#writes.size === 0) return !this.#isOutdated
    const items = [...this.#writes.values()].filter(item => !!item)
    const keys = [...this.#writes.keys()].filter(key => !this.#writes.get(key))
    const invalidations = keys.length > 0 ? [{ action: 'delete' as const, keys, time: settings.now() }] : []
    const basis = { kind: 'transaction' as const, histories: this.#histories }
    const { applied, error } = await committer.submit({ items, invalidations }, basis)
    if (!applied && error!.code !== 'conflict') throw error!
    return applied
  }

  #handle(): CacheTransaction<unknown> {
    const { settings } = this.#needs
    return {
      get: async (key, options) => {
        checkCall('tx.get', options)
        this.#check(key)
        const isWritten = this.#writes.has(key)
        let item = isWritten ? this.#writes.get(key) : await this.#read(key)
        // A reader who was answered along with this one may have transferred its buffers.
        while (!isWritten && isEmptied(item)) {
          this.#reads.delete(key)
          item = await this.#read(key)
        }
        return item && isServed(settings, item, options) ? this.#loans.lend(item) : undefined
      },
      set: (key, value, options) => {
        this.#check(key)
        checkCall('tx.set', options)
        checkEntry(key, value)
        this.#write(key, this.#loans.markEdited(createItem(settings, key, value, options)))
      },
      delete: (key, ignored?: unknown) => {
        checkCall('tx.delete', ignored)
        this.#check(key)
        this.#write(key, undefined)
      },
    }
  }

  #check(key: Key): void {
    if (!this.#isOpen) throw new CacheError('closed', 'The transaction has ended', { key })
    this.#needs.status.checkKey(key)
  }

  #write(key: Key, item: Item | undefined): void {
    this.#writes.delete(key)
    this.#writes.set(key, item)
  }

  #read(key: Key): Promise<Item | undefined> {
    if (!this.#reads.has(key)) this.#reads.set(key, this.#readOnce(key))
    return this.#reads.get(key)!
  }

  async #readOnce(key: Key): Promise<Item | undefined> {
    const { feed, view, status } = this.#needs
    const history = new History(feed, key)
    this.#histories.push(history)
    const { item, tier, error } = await view.look(key, tags => history.looked(tags))
    // A failed read is not absence.
    if (error && !status.memoryIsAll) {
      this.#failedRead = error
      throw error
    }
    if (item) view.served(key, tier)
    return item
  }
}
