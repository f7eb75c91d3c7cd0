import type { Key } from '../util/key.js'
import { isWide } from '../util/scope.js'
import type { Draft } from './draft.js'
import { afterAll, type Invalidation, type Meta } from './model.js'

/** Past these, a long outage is remembered as "everything on disk is outdated", to keep memory bounded. */
const MAX_KEYS = 250_000
const MAX_WIDE = 1000
const WEAKEST_FIRST = ['expire', 'replace', 'delete']

interface Debt extends Invalidation {
  /** When it arose, by a clock that cannot be set. */
  uptime: number
}

/** Changes that could not be stored. Reads hide what they outdate, until a commit takes it off the disk. */
export class Debts {
  readonly #byKey = new Map<Key, Debt>()
  readonly #wide = new Set<Debt>()
  readonly #now: () => number

  constructor(now: () => number) {
    this.#now = now
  }

  get size(): number {
    return this.#byKey.size + this.#wide.size
  }

  /** `known` is the directory as it was when the change failed. Nothing in it is newer, whatever the clock says. */
  add(change: Invalidation, known: ReadonlyMap<Key, Meta> = new Map()): void {
    const debt = { ...change, uptime: performance.now() - (this.#now() - change.time) }
    // A real clear does not stand in for the other debts: it can fail after changes that were made later.
    if (this.#byKey.size > MAX_KEYS || this.#wide.size > MAX_WIDE) {
      Object.assign(debt, { action: 'delete', all: true })
      for (const { time } of this.#all()) debt.time = Math.max(debt.time, time)
      this.#byKey.clear()
      this.#wide.clear()
    }
    if (isWide(debt)) {
      for (const { mtime } of known.values()) debt.time = Math.max(debt.time, mtime)
      this.#wide.add(debt)
      return
    }
    for (const key of debt.keys!) {
      const earlier = this.#byKey.get(key) ?? debt
      const { action } =
        WEAKEST_FIRST.indexOf(earlier.action) > WEAKEST_FIRST.indexOf(debt.action) ? earlier : debt
      const time = Math.max(debt.time, earlier.time, known.get(key)?.mtime ?? debt.time)
      this.#byKey.set(key, { action, keys: [key], time, uptime: Math.max(debt.uptime, earlier.uptime) })
    }
  }

  /** An entry as this context may see it. */
  filter<T extends Meta>(entry: T): T | undefined {
    if (!this.size) return entry
    const debts = [...this.#wide].concat(this.#byKey.get(entry.key) ?? [])
    const binding = debts.filter(debt => !this.#isNewer(entry, debt))
    return afterAll(entry, binding)
  }

  /**
   * Puts the debts into a draft. Returns a function to call once it has landed.
   * `superseded` is told of each key that another context has written since.
   */
  pay(draft: Draft, superseded: (key: Key) => void): () => void {
    for (const [key, debt] of this.#byKey) {
      const entry = draft.get(key)
      const newer = entry && this.#isNewer(entry, debt)
      if (newer) superseded(key)
      // On a full disk, a row that lists every failed write would never fit.
      if (newer || (!entry && debt.action === 'replace')) this.#byKey.delete(key)
    }
    const debts = this.#all()
    for (const debt of debts) draft.invalidate(debt, entry => this.#isNewer(entry, debt))
    return () => {
      for (const debt of debts) {
        this.#wide.delete(debt)
        for (const key of debt.keys ?? []) if (this.#byKey.get(key) === debt) this.#byKey.delete(key)
      }
    }
  }

  #all(): Debt[] {
    return [...this.#byKey.values(), ...this.#wide]
  }

  /**
   * A failed change has no place in the journal, so only the clock can say that another context wrote after it.
   * If the clock has been set since, it must say so by both the old setting and the new.
   */
  #isNewer({ mtime }: Meta, debt: Debt): boolean {
    const now = this.#now()
    return mtime > debt.time && mtime <= now && now - mtime < performance.now() - debt.uptime
  }
}
