import { soon, unref } from '../util/async.js'
import { isKey } from '../util/key.js'
import { merge, type Action, type Scope } from '../util/scope.js'
import { isListOf, isString } from '../util/shape.js'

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

/** A cache's BroadcastChannel. Where there is none, it is never open and posting does nothing. */
export class Channel {
  readonly #name: string
  readonly #onNotice: (notice: Notice) => void
  /** The last notice that waits to be posted. It is empty once it has been. */
  #unposted: Scope[] = []
  #unpostedAction?: Action
  #raw?: BroadcastChannel

  constructor(name: string, onNotice: (notice: Notice) => void) {
    this.#name = `tabcache:${name}`
    this.#onNotice = onNotice
  }

  get isOpen(): boolean {
    return !!this.#raw
  }

  open(): void {
    try {
      this.#raw ??= new BroadcastChannel(this.#name)
      this.#raw.onmessage = ({ data }) => {
        const notice = decodeNotice(data)
        if (notice) this.#onNotice(notice)
      }
      unref(this.#raw)
    } catch {
      // Missing, or refused in this context.
    }
  }

  /** A page that has stopped listening, on its way out, still tells the others of its last commits. */
  post(notice: Notice): void {
    try {
      const raw = this.#raw ?? new BroadcastChannel(this.#name)
      raw.postMessage({ tabcache: PROTOCOL, ...notice })
      if (!this.#raw) raw.close()
    } catch {
      // As good as lost, which receivers allow for.
    }
  }

  /** Posts a change that the journal does not show, along with those like it that follow in this tick. */
  postSoon(action: Action, scope: Scope): void {
    if (action !== this.#unpostedAction) this.#unposted = []
    this.#unpostedAction = action
    const scopes = this.#unposted
    if (scopes.push(scope) === 1) soon(() => this.post({ action, scope: merge(scopes.splice(0)) }))
  }

  close(): void {
    this.#raw?.close()
    this.#raw = undefined
  }
}
