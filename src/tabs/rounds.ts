import { defer, type Deferred } from '../util/async.js'

/**
 * Holds back the answers to requests that were made together until the last has come. The browser gives each in a
 * task of its own, and callers who go on together can share one read and one commit.
 */
export class Rounds {
  /** The round that a new request joins. It closes at its first answer. */
  #open?: { unanswered: number; over: Deferred<void> }

  /** Counts a request. Returns a function to call at its answer, which resolves when the round is over. */
  join(): () => Promise<void> {
    const round = this.#open ?? { unanswered: 0, over: defer() }
    let isAnswered = false
    this.#open = round
    round.unanswered++
    return () => {
      if (this.#open === round) this.#open = undefined
      if (!isAnswered) round.unanswered--
      isAnswered = true
      if (round.unanswered === 0) round.over.resolve()
      return round.over.promise
    }
  }
}
