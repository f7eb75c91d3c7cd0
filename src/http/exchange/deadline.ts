import { after } from '../../util/async.js'
import { record } from '../body/record.js'
import { canCopyBody } from '../body/responses.js'
import { isLiveStream } from '../policy/storable.js'
import { follow } from '../signals.js'
import { tierOf } from '../tier.js'
import type { Call } from './exchange.js'

/** The default `hardTimeout` of a download that nobody waits for. While it runs, its worker cannot be replaced. */
export const BACKGROUND_TIMEOUT = 30_000

/** Bounds one request's time on the network, from its start to the last byte of its body. */
export class Deadline {
  readonly #controller = new AbortController()
  /** Aborts with a `TimeoutError`. */
  readonly signal = this.#controller.signal
  #cancelTimer: (() => void) | undefined

  /** With no `timeout` it does not run yet. */
  constructor(timeout: number | undefined) {
    if (timeout !== undefined) this.#start(timeout)
  }

  /** Gives work that nobody waits for the default time, unless the app has set one, and stops when that is done. */
  async coverBackground(work: Promise<unknown>): Promise<void> {
    if (!this.#cancelTimer) this.#start(BACKGROUND_TIMEOUT)
    await work
    this.stop()
  }

  /**
   * Extends the deadline over a response's body, and stops once that is in. `arrived` then resolves, also for a body
   * too large to wait for; it rejects if the body is late or cut off.
   */
  coverBody(response: Response, call: Call): { response: Response; arrived?: Promise<void> } {
    const { request, policy, intercepted } = call
    const timed = (policy.hardTimeout ?? Infinity) < Infinity
    // These are meant to stay open: a player reads only as fast as it plays.
    const endless = isLiveStream(response.headers) || ['audio', 'video'].includes(request.destination)
    if (!timed || endless || !canCopyBody(response) || tierOf(response) !== 'network') {
      this.stop()
      return { response }
    }

    const stopped = new AbortController()
    follow(stopped, this.signal)
    follow(stopped, request.signal)
    const recording = record(response, intercepted, {
      limit: policy.maxBodyBytes,
      signal: stopped.signal,
      callerSignal: stopped.signal,
      onCancel: reason => {
        this.stop()
        stopped.abort(reason)
      },
    })
    const arrived = recording.ended.then(ending => {
      if (ending.state !== 'too-large') this.stop()
      if (ending.state === 'cut') throw ending.error
    })
    arrived.catch(() => {})
    return { response: recording.response, arrived }
  }

  stop(): void {
    this.#cancelTimer?.()
  }

  #start(timeout: number): void {
    this.#cancelTimer = after(timeout, () => {
      const message = `The response took longer than hardTimeout (${timeout} ms)`
      this.#controller.abort(new DOMException(message, 'TimeoutError'))
    })
  }
}
