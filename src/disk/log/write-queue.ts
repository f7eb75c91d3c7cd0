import type { Key } from '../../util/key.js'
import { isWide } from '../../util/scope.js'
import type { Draft } from '../directory/draft.js'
import type { Put } from '../model.js'
import type { Write } from '../store.js'

/** The most that one commit takes on, unless a single write is larger: it bounds the task that plans it. */
const BATCH_KEYS = 2048
const BATCH_BYTES = 4 * 2 ** 20
/** A change by tag or prefix may reach many entries, and counts as this many keys. */
const WIDE_COST = 256

/** A write of the cache's, or one of the disk's own. */
export interface Job extends Write {
  /** Ends its batch, so that `done` sees no later write on disk. */
  barrier?: boolean
  /** Work in place of puts and invalidations. Returns the keys it removed. */
  chore?: (draft: Draft) => Key[]
}

/** A job, or the use of a key. */
export type Step = Job | Key

export const isJob = (step: Step): step is Job => typeof step === 'object'

interface Place {
  turn: number
  job: Job
  /** It holds up the queue while its values are being serialized. */
  waiting: boolean
}

/** The jobs and uses that wait for a commit, in call order. Each has a turn, which reads share. */
export class WriteQueue {
  readonly #places: Place[] = []
  readonly #uses = new Map<Key, number>()
  #turn = 0

  nextTurn(): number {
    this.#turn++
    return this.#turn
  }

  get hasJobs(): boolean {
    return this.#places.length > 0
  }

  get hasUses(): boolean {
    return this.#uses.size > 0
  }

  /** Whether a job can go ahead of the read whose turn is `before`. */
  isReady(before: number): boolean {
    const first = this.#places.at(0)
    return !!first && first.turn < before && !first.waiting
  }

  add(job: Job): void {
    this.#places.push({ turn: this.nextTurn(), job, waiting: false })
  }

  /** Keeps a place for a job. Returns a function that fills it with the job's final form. */
  reserve(job: Job): (final: Job) => void {
    const place = { turn: this.nextTurn(), job, waiting: true }
    this.#places.push(place)
    return final => {
      place.job = final
      place.waiting = false
    }
  }

  /** Returns whether enough uses wait to fill a batch. */
  use(key: Key): boolean {
    this.#uses.set(key, this.nextTurn())
    return this.#uses.size >= BATCH_KEYS
  }

  /** The next batch. It stops short of the read whose turn is `before`, which must not see later writes. */
  take(before: number): Step[] {
    const taken = this.#places.splice(0, this.#batchLength(before))
    if (this.#uses.size === 0) return taken.map(place => place.job)
    const steps = taken.map(({ turn, job }): [number, Step] => [turn, job])
    // A use waits for the writes made before it, one of which may be its own key's.
    const end = this.#places.at(0)?.turn ?? Infinity
    for (const [key, turn] of this.#uses) {
      if (turn > end) continue
      this.#uses.delete(key)
      steps.push([turn, key])
    }
    return steps.sort((a, b) => a[0] - b[0]).map(step => step[1])
  }

  /** The puts of each load at the head of the next batch, as far as the first job that does anything else. */
  leadingLoads(before: number): (readonly Put[])[] {
    const jobs = this.#places.slice(0, this.#batchLength(before)).map(place => place.job)
    const end = jobs.findIndex(job => job.condition?.kind !== 'load' || job.invalidations.length > 0)
    return jobs.slice(0, end < 0 ? undefined : end).map(job => job.puts)
  }

  /** Takes the first jobs, and leaves the uses. */
  takeJobs(count = Infinity): Job[] {
    return this.#places.splice(0, count).map(place => place.job)
  }

  forgetUses(): void {
    this.#uses.clear()
  }

  #batchLength(before: number): number {
    let length = 0
    let keys = 0
    let bytes = 0
    for (const { turn, job, waiting } of this.#places) {
      keys += job.puts.length
      for (const put of job.puts) bytes += put.size
      for (const each of job.invalidations) keys += isWide(each) ? WIDE_COST : each.keys!.length
      if (turn > before || waiting || (length > 0 && (keys > BATCH_KEYS || bytes > BATCH_BYTES))) break
      length++
      // Barriers with nothing between them share a batch.
      const next = this.#places.at(length)
      if (job.barrier && !(next?.job.barrier && next.turn === turn + 1)) break
    }
    return length
  }
}
