import { after } from './async.js'

/** One timeout that can be set, set again and cancelled. It does not keep a Node process alive. */
export class Timer {
  #cancel?: () => void

  get isSet(): boolean {
    return this.#cancel !== undefined
  }

  set(ms: number, task: () => void): void {
    this.cancel()
    const fire = (): void => {
      this.#cancel = undefined
      task()
    }
    this.#cancel = after(ms, fire, true)
  }

  cancel(): void {
    this.#cancel?.()
    this.#cancel = undefined
  }
}
