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

  /** `known` is the directory as it was when the change failed. Nothing in it is newer, whatever the clock says. */
  add(debt: Invalidation, known: ReadonlyMap<Key, Meta> = new Map()): void {
    const overflows = this.#removals.size > MAX_KEYS || this.#others.length > MAX_OTHERS
    if (overflows || isWide(debt) || debt.action === 'expire') {
      let { time } = debt
      for (const key of overflows || isWide(debt) ? known.keys() : debt.keys!) {
        time = Math.max(time, known.get(key)?.mtime ?? time)
      }
      if (!overflows && !debt.all) return void this.#others.push({ ...debt, time })
      for (const earlier of [...this.#removals.values(), ...this.#others]) time = Math.max(time, earlier.time)
      this.#removals.clear()
      this.#others = [{ action: 'delete', all: true, time }]
      return
    }
    for (const key of debt.keys!) {
      const earlier = this.#removals.get(key) ?? debt
      const time = Math.max(debt.time, earlier.time, known.get(key)?.mtime ?? debt.time)
      this.#removals.set(key, {
        action: earlier.action === 'delete' ? 'delete' : debt.action,
        keys: [key],
        time,
      })
    }
  }

  /** An entry as this context may see it. */
  filter<T extends Meta>(entry: T): T | undefined {
    if (!this.size) return entry
    const debts = this.#others.concat(this.#removals.get(entry.key) ?? [])
    return afterAll(
      entry,
      debts.filter(debt => !this.#isNewer(entry, debt)),
    )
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
    for (const debt of others) draft.invalidate(debt, entry => this.#isNewer(entry, debt))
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
