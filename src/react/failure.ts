// React renders a component that has thrown at least once more before it shows the error boundary, and the boundary's
// reset is only another render. Nothing tells a hook which is which, so it goes by the time and by the user's input.

/** Longer than React holds back a commit that replaces a fallback, which is 300 ms. */
const FIRST_PAUSE = 500
const INPUT = ['click', 'keydown', 'pointerdown', 'submit']

/** Tells a retry of a failed load from React's own repeat of the render that threw its error. */
export class Failure {
  #thrownAt?: number
  #pause = FIRST_PAUSE
  #hasUserActed = false
  readonly #onInput = (): void => {
    this.#hasUserActed = true
  }

  /** Whether a render that meets the error should load again. If not, it is to throw the error. */
  isRetry(): boolean {
    if (this.#thrownAt === undefined) {
      this.#thrownAt = performance.now()
      for (const type of INPUT) globalThis.addEventListener?.(type, this.#onInput, true)
      return false
    }
    if (!this.#hasUserActed && performance.now() - this.#thrownAt < this.#pause) return false
    // If this was only a slow render after all, the next failure is given longer to reach its boundary.
    this.#pause = this.#hasUserActed ? FIRST_PAUSE : this.#pause * 2
    this.forget()
    return true
  }

  forget(): void {
    this.#thrownAt = undefined
    this.#hasUserActed = false
    for (const type of INPUT) globalThis.removeEventListener?.(type, this.#onInput, true)
  }
}
