import { soon } from '../util/async.js'
import { isKey } from '../util/key.js'
import { merge, type Action, type Scope } from '../util/scope.js'
import { isListOf, isString } from '../util/shape.js'
import { Broadcast } from './broadcast.js'

/** "Something changed." A receiver acts on it only by reading the journal or forgetting, so a wrong one does no harm. */
export interface Notice {
  /** What changed, for receivers that cannot read the journal. */
  scope: Scope
  /** What was done to the scope, if the journal does not say. */
  action?: Action
  /** The database's identity and the journal's new position. Absent if the change is not in the journal. */
  journal?: [identity: number, position: number]
}

const PROTOCOL = 1

export function decodeNotice(data: unknown): Notice | undefined {
  const { tabcache, scope, action, journal } = (data ?? {}) as Notice & { tabcache: unknown }
  if (tabcache !== PROTOCOL || !scope) return undefined
  const { keys = [], tags = [], prefixes = [], all } = scope
  const whole =
    isListOf(keys, isKey) &&
    isListOf(tags, isString) &&
    isListOf(prefixes, isString) &&
    (journal === undefined || isListOf(journal, isKey))
  return whole ? { scope: { keys, tags, prefixes, all: all === true }, action, journal } : undefined
}

/** A cache's notices. Where there is no BroadcastChannel, it is never open and posting does nothing. */
export class Channel {
  readonly #broadcast: Broadcast
  /** The last notice that waits to be posted, which more scopes may join. */
  #unposted?: { action: Action; scopes: Scope[] }

  constructor(name: string, onNotice: (notice: Notice) => void) {
    this.#broadcast = new Broadcast(`tabcache:${name}`, message => {
      const notice = decodeNotice(message)
      if (notice) onNotice(notice)
    })
  }

  get isOpen(): boolean {
    return this.#broadcast.isOpen
  }

  open(): void {
    this.#broadcast.open()
  }

  /** A page that has stopped listening, on its way out, still tells the others of its last commits. */
  post(notice: Notice): void {
    this.#broadcast.post({ tabcache: PROTOCOL, ...notice })
  }

  /** Posts a change that the journal does not show, along with those like it that follow in this tick. */
  postSoon(action: Action, scope: Scope): void {
    if (this.#unposted?.action === action) {
      this.#unposted.scopes.push(scope)
      return
    }
    const batch = { action, scopes: [scope] }
    this.#unposted = batch
    soon(() => {
      if (this.#unposted === batch) this.#unposted = undefined
      this.post({ action, scope: merge(batch.scopes) })
    })
  }

  close(): void {
    this.#broadcast.close()
  }
}
