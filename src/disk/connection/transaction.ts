import { decodePage, HEAD, STORES, type Page, type Store } from '../format.js'

/** Why a page gave no values. An `'unreadable'` one may still be whole. */
export type PageFault = 'absent' | 'corrupt' | 'unreadable'

/** Told of a transaction's progress and failure, for as long as someone waits on it. */
export interface Supervisor {
  answered: () => void
  fail: (error: unknown) => void
}

/** Chromium's names for a large value whose side file is gone for good. */
const LOST_FOR_GOOD = ['NotReadableError', 'NotFoundError']
const FAILED = {}

/**
 * One IndexedDB transaction over all stores, on raw requests since this is the hot path.
 * Its promises never reject. A failure goes to the supervisor and they stay pending, so work that has
 * been given up on can never resume and touch shared state.
 */
export class Transaction {
  readonly writable: boolean
  #supervisor?: Supervisor
  /** On the last try, a page that fails to read is passed over, so that it cannot hold up everything else. */
  #lastTry = false
  #committing = false
  #givenUp = false
  #unanswered = 0
  #lastEvent?: Event
  readonly #raw: IDBTransaction
  readonly #pages = new Map<number, Promise<Page | PageFault>>()

  constructor(database: IDBDatabase, mode: IDBTransactionMode) {
    const raw = database.transaction(STORES, mode)
    this.#raw = raw
    this.writable = mode === 'readwrite'
    raw.onabort = () => this.#fail(raw.error)
  }

  get database(): IDBDatabase {
    return this.#raw.db
  }

  get committing(): boolean {
    return this.#committing
  }

  /** Whether more work can be done in it: only while one of its events is being dispatched, microtasks included. */
  get active(): boolean {
    return !!this.#lastEvent?.eventPhase && !this.#committing && !this.#givenUp && !this.#lastTry
  }

  /** Begins a piece of work in it, which `release` ends. */
  engage(supervisor: Supervisor, lastTry: boolean): void {
    this.#supervisor = supervisor
    this.#lastTry = lastTry
  }

  /** A row; `undefined` if there is none, `null` if it is lost. */
  get(store: Store, key: IDBValidKey): Promise<unknown> {
    return this.#result(this.#store(store).get(key))
  }

  /** Up to `count` rows: those after `position`, then the seal and the head. */
  journalAfter(position: number, count: number): Promise<unknown[] | null> {
    const range = IDBKeyRange.bound(position, HEAD, true)
    return this.#result(this.#store('journal').getAll(range, count)) as Promise<unknown[] | null>
  }

  /** A page, requested once however many reads need it. */
  page(id: number): Promise<Page | PageFault> {
    let page = this.#pages.get(id)
    if (!page) {
      page = this.pageOnce(id)
      this.#pages.set(id, page)
    }
    return page
  }

  /** A page that is not kept, for work that passes over many. */
  async pageOnce(id: number): Promise<Page | PageFault> {
    const row = await this.#result(this.#store('pages').get(id), this.#lastTry && FAILED)
    if (row === undefined) return 'absent'
    if (row === FAILED) return 'unreadable'
    return decodePage(row) ?? 'corrupt'
  }

  /** Ends the present task without ending the transaction, which a timer would. */
  pause(): Promise<unknown> {
    return this.get('journal', HEAD)
  }

  put(store: Store, key: IDBValidKey, row: unknown): void {
    this.#store(store).put(row, key)
  }

  delete(store: Store, key: IDBValidKey | IDBKeyRange): void {
    this.#store(store).delete(key)
  }

  deletePages(ids: number[]): void {
    // Pages written together tend to die together, and a run of them takes one request.
    const sorted = [...new Set(ids)].sort((a, b) => a - b)
    let first = 0
    sorted.forEach((id, i) => {
      if (sorted[i + 1] === id + 1) return
      this.delete('pages', first === i ? id : IDBKeyRange.bound(sorted[first], id))
      first = i + 1
    })
  }

  clear(): void {
    for (const store of STORES) this.#store(store).clear()
  }

  /** Commits without waiting for this thread, so that a tab suspended from here on blocks no other. */
  commit(): Promise<void> {
    const done = new Promise<void>(resolve =>
      this.onComplete(() => {
        if (!this.#givenUp) resolve()
      }),
    )
    this.#raw.commit?.()
    this.#committing = true
    this.#pages.clear()
    return done
  }

  onComplete(listener: () => unknown): void {
    this.#raw.oncomplete = listener
  }

  /** Its work is over. A request that turned out not to be needed would keep it open, with no one to end it. */
  release(): void {
    this.#supervisor = undefined
    if (this.#unanswered && !this.#committing) this.abort()
  }

  abort(): void {
    this.#givenUp = true
    try {
      this.#raw.abort()
    } catch {
      // It has ended, or is committing.
    }
  }

  #fail(error: unknown): void {
    this.#supervisor?.fail(error)
    this.abort()
  }

  #store(name: Store): IDBObjectStore {
    return this.#raw.objectStore(name)
  }

  #result(request: IDBRequest, ifFailed?: unknown): Promise<unknown> {
    this.#unanswered++
    return new Promise(resolve => {
      const answer = (result: unknown): void => {
        this.#unanswered--
        if (this.#givenUp) return
        this.#supervisor?.answered()
        resolve(result)
      }
      request.onsuccess = event => {
        this.#lastEvent = event
        try {
          answer(request.result)
        } catch {
          // Firefox throws here for a row that does not deserialize.
          answer(null)
        }
      }
      request.onerror = event => {
        const name = request.error?.name ?? ''
        // The transaction's own abort event follows, with the real cause.
        if (name === 'AbortError') return
        event.preventDefault()
        if (LOST_FOR_GOOD.includes(name)) answer(null)
        else if (ifFailed) answer(ifFailed)
        else this.#fail(request.error)
      }
    })
  }
}
