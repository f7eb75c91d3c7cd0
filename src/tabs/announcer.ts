import { soon } from '../util/async.js'
import { EVERYTHING, type Scope } from '../util/scope.js'
import type { Channel, Notice } from './channel.js'

/** While commits follow one another, the ms between notices. A message costs a good part of a small commit. */
const SPACING = 16

function merge(scopes: Scope[]): Scope {
  if (scopes.some(scope => scope.all)) return EVERYTHING
  return {
    keys: scopes.flatMap(scope => scope.keys ?? []),
    tags: scopes.flatMap(scope => scope.tags ?? []),
    prefixes: scopes.flatMap(scope => scope.prefixes ?? []),
  }
}

/** Folds a context's changes into few notices, with no timer: the last of a run goes out as the run ends. */
export class Announcer {
  readonly #channel: Channel
  readonly #committed: Scope[] = []
  readonly #unjournaled: Scope[] = []
  #journal: Notice['journal']
  #postedAt = -Infinity

  constructor(channel: Channel) {
    this.#channel = channel
  }

  /** Notes a commit, for the next `flush`. */
  committed(scope: Scope, journal: Notice['journal']): void {
    this.#committed.push(scope)
    this.#journal = journal
  }

  /** Posts the commits noted so far. While `busy`, only if the last notice is not recent. */
  flush(busy?: boolean): void {
    if (!this.#committed.length || (busy && performance.now() - this.#postedAt < SPACING)) return
    this.#postedAt = performance.now()
    this.#channel.post({ scope: merge(this.#committed.splice(0)), journal: this.#journal })
  }

  /** Posts a change that the journal does not show, along with the others of this tick. */
  unjournaled(scope: Scope): void {
    const scopes = this.#unjournaled
    if (scopes.push(scope) === 1) soon(() => this.#channel.post({ scope: merge(scopes.splice(0)) }))
  }
}
