import { onFocus, onReconnect } from '../../tabs/attention.js'
import { noop } from '../../util/async.js'
import { Timer } from '../../util/timer.js'
import type { ObserveOptions } from '../types/observer.js'

type Options = Pick<ObserveOptions<unknown>, 'reloadOnFocus' | 'reloadOnReconnect' | 'reloadInterval'>

/** `'attention'` is a return of the focus or of the network. */
export type Cause = 'attention' | 'interval'

/** Says when an observer's options call for another load. */
export class ReloadTriggers {
  readonly #reload: (cause: Cause) => void
  readonly #timer = new Timer()
  #options: Options = {}
  #stopFocus = noop
  #stopReconnect = noop

  constructor(reload: (cause: Cause) => void) {
    this.#reload = reload
  }

  /** No options stop it. */
  configure({ reloadOnFocus, reloadOnReconnect, reloadInterval }: Options = {}): void {
    const before = this.#options
    const onAttention = (): void => this.#reload('attention')
    this.#options = { reloadOnFocus, reloadOnReconnect, reloadInterval }
    if (reloadOnFocus !== before.reloadOnFocus) {
      this.#stopFocus()
      this.#stopFocus = reloadOnFocus ? onFocus(onAttention) : noop
    }
    if (reloadOnReconnect !== before.reloadOnReconnect) {
      this.#stopReconnect()
      this.#stopReconnect = reloadOnReconnect ? onReconnect(onAttention) : noop
    }
    if (reloadInterval !== before.reloadInterval) this.restartInterval()
  }

  /** Every tab restarts its interval at each write, so all come due together and share one load. */
  restartInterval(): void {
    const { reloadInterval } = this.#options
    if (reloadInterval) this.#timer.set(reloadInterval, () => this.#reload('interval'))
    else this.#timer.cancel()
  }
}
