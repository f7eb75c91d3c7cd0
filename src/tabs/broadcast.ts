import { noop, unref } from '../util/async.js'
import { isPrerendering, whenShown } from '../util/prerendering.js'
import { onPageSignal, signalPages } from './page-signals.js'

/** How many ids are remembered. A message that is older than these is heard twice, which receivers allow for. */
const REMEMBERED_IDS = 4096

/**
 * A BroadcastChannel that never throws, and that a prerendered page can post to.
 *
 * Such a page's posts are held back, though its writes are not. So it also signals the other pages, which pass the
 * message on to workers. An `id` on the message keeps each context from hearing it more than once.
 */
export class Broadcast {
  readonly #name: string
  readonly #onMessage: (message: unknown) => void
  readonly #heard = new Set<string>()
  #raw?: BroadcastChannel
  #stopSignals = noop

  constructor(name: string, onMessage: (message: unknown) => void) {
    this.#name = name
    this.#onMessage = onMessage
  }

  get isOpen(): boolean {
    return !!this.#raw
  }

  open(): void {
    if (this.#raw) return
    try {
      this.#raw = new BroadcastChannel(this.#name)
    } catch {
      // Missing, or refused in this context.
      return
    }
    this.#raw.onmessage = ({ data }) => {
      if (this.#isNew(data)) this.#onMessage(data)
    }
    unref(this.#raw)
    this.#stopSignals = onPageSignal(this.#name, text => this.#passOn(text))
  }

  /** Works whether or not it is open. The message must survive JSON. */
  post(message: object): void {
    if (!isPrerendering()) return this.#send(message)
    const id = Math.random().toString(36)
    const marked = { ...message, id }
    this.#remember(id)
    signalPages(this.#name, JSON.stringify(marked))
    // The browser would hold it too, but drop it if the channel had been closed by then.
    whenShown(() => this.#send(marked))
  }

  close(): void {
    this.#stopSignals()
    this.#raw?.close()
    this.#raw = undefined
  }

  #send(message: unknown): void {
    try {
      const raw = this.#raw ?? new BroadcastChannel(this.#name)
      raw.postMessage(message)
      if (raw !== this.#raw) raw.close()
    } catch {
      // As good as lost, which receivers allow for.
    }
  }

  #passOn(text: string): void {
    let message: unknown
    try {
      message = JSON.parse(text)
    } catch {
      // Other code uses the same name in localStorage.
      return
    }
    if (!this.#isNew(message)) return
    if (!isPrerendering()) this.#send(message)
    this.#onMessage(message)
  }

  #isNew(message: unknown): boolean {
    const id = (message as { id?: unknown } | null)?.id
    if (typeof id !== 'string') return true
    if (this.#heard.has(id)) return false
    this.#remember(id)
    return true
  }

  #remember(id: string): void {
    this.#heard.add(id)
    const [oldest] = this.#heard
    if (this.#heard.size > REMEMBERED_IDS) this.#heard.delete(oldest)
  }
}
