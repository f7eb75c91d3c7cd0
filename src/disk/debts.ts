import type { Key } from '../util/key.js'
import { isWide } from '../util/scope.js'
import type { Draft } from './draft.js'
import { afterAll, type Invalidation, type Meta } from './model.js'

/** Past these, a long outage is remembered as "everything on disk is outdated", to keep memory bounded. */
const MAX_KEYS = 250_000
const MAX_OTHERS = 1000

/** Changes that could not be stored. Reads hide what they outdate, until a commit takes it off the disk. */
export class Debts {
  #removals = new Map<Key, Invalidation>()
  #others: Invalidation[] = []
  readonly #now: () => number

  constructor(now: () => number) {
    this.#now = now
  }

  get size(): number {
    return this.#removals.size + this.#others.length
  }

  /** `known` gives the entry that a key had on disk when the change failed. */
  add(debt: Invalidation, known: (key: Key) => Meta | undefined): void {
    if (debt.all || this.#removals.size > MAX_KEYS || this.#others.length > MAX_OTHERS) {
      this.#removals.clear()
      this.#others = [{ action: 'delete', all: true, time: debt.time }]
    } else if (isWide(debt) || debt.action === 'expire') this.#others.push({ ...debt })
    else {
      for (const key of debt.keys!) {
        const earlier = this.#removals.get(key)
        const time = Math.max(debt.time, earlier?.time ?? -Infinity, known(key)?.mtime ?? -Infinity)
        this.#removals.set(key, {
          action: earlier?.action === 'delete' ? 'delete' : debt.action,
          keys: [key],
          time,
        })
      }
    }
  }

  /** An entry as this context may see it. */
  filter<T extends Meta>(entry: T): T | undefined {
    if (!this.size) return entry
    const debt = this.#removals.get(entry.key)
    return debt && !this.#isNewer(entry, debt) ? undefined : afterAll(entry, this.#others)
  }

  /**
   * Puts the debts into a draft. Returns a function to call once it has landed.
   * `superseded` is told of each key that another context has written since.
   */
  pay(draft: Draft, superseded: (key: Key) => void): () => void {
    const others = [...this.#others]
    const removals: [Key, Invalidation][] = []
    for (const [key, debt] of this.#removals) {
      const entry = draft.get(key)
      const newer = entry && this.#isNewer(entry, debt)
      if (newer) superseded(key)
      if (newer || (!entry && debt.action === 'replace')) this.#removals.delete(key)
      else {
        draft.remove(key, debt.action)
        removals.push([key, debt])
      }
    }
    for (const debt of others) draft.invalidate(debt)
    return () => {
      this.#others = this.#others.filter(debt => !others.includes(debt))
      for (const [key, debt] of removals) if (this.#removals.get(key) === debt) this.#removals.delete(key)
    }
  }

  /** A failed change has no place in the journal, so only the clock can say that another context wrote after it. */
  #isNewer(entry: Meta, debt: Invalidation): boolean {
    return entry.mtime > debt.time && entry.mtime <= this.#now()
  }
}
