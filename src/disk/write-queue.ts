import type { Key } from '../util/key.js'
import { isWide } from '../util/scope.js'
import type { Write } from './model.js'

/** The most that one commit takes on, unless a single write is larger: it bounds the task that plans it. */
const BATCH_KEYS = 2048
const BATCH_BYTES = 4 * 2 ** 20
/** A change by tag or prefix scans the directory, and counts as this many keys. */
const WIDE_COST = 256

/** A write, or the use of a key. */
export type Step = Write | Key

export const isWrite = (step: Step): step is Write => typeof step === 'object'

/** The writes and uses that wait for a commit, in call order. Each has a turn, which reads share. */
export class WriteQueue {
  #writes: [turn: number, write: Write][] = []
  #uses = new Map<Key, number>()
  #turn = 0

  nextTurn(): number {
    return ++this.#turn
  }

  get hasWrites(): boolean {
    return this.#writes.length > 0
  }

  /** Whether a write can go ahead of the read whose turn is `before`. */
  isReady(before: number): boolean {
    const first = this.#writes.at(0)
    return !!first && first[0] < before && !first[1].waiting
  }

  add(write: Write): void {
    this.#writes.push([this.nextTurn(), write])
  }

  /** Returns whether enough uses wait to fill a batch. */
  use(key: Key): boolean {
    return this.#uses.set(key, ++this.#turn).size >= BATCH_KEYS
  }

  /** The next batch. It stops short of the read whose turn is `before`, which must not see later writes. */
  take(before: number): Step[] {
    let count = 0
    let keys = 0
    let bytes = 0
    for (const [turn, write] of this.#writes) {
      keys += write.puts.length
      for (const put of write.puts) bytes += put.size
      for (const each of write.invalidations) keys += isWide(each) ? WIDE_COST : each.keys!.length
      if (turn > before || write.waiting || (count && (keys > BATCH_KEYS || bytes > BATCH_BYTES))) break
      count++
      // Barriers with nothing between them share a batch.
      const next = this.#writes.at(count)
      if (write.barrier && !(next?.[1].barrier && next[0] === turn + 1)) break
    }
    const steps: [number, Step][] = this.#writes.splice(0, count)
    if (this.#uses.size) {
      // A use waits for the writes made before it, one of which may be its own key's.
      const end = this.#writes.at(0)?.[0] ?? Infinity
      for (const [key, turn] of this.#uses) if (turn < end && this.#uses.delete(key)) steps.push([turn, key])
      steps.sort((a, b) => a[0] - b[0])
    }
    return steps.map(step => step[1])
  }

  /** Empties the queue, and returns its writes. */
  drain(): Write[] {
    this.forgetUses()
    return this.#writes.splice(0).map(queued => queued[1])
  }

  forgetUses(): void {
    this.#uses.clear()
  }
}
