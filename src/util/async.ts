export const noop = (): void => {}

/** A promise with its two ends exposed. */
export interface Deferred<T> {
  promise: Promise<T>
  resolve: (value: T) => void
  reject: (error: unknown) => void
}

export function defer<T = void>(): Deferred<T> {
  const deferred = {} as Deferred<T>
  deferred.promise = new Promise<T>((resolve, reject) => {
    deferred.resolve = resolve
    deferred.reject = reject
  })
  return deferred
}

/** Runs a task once the current one has left its state consistent. Fake timers do not hold it up. */
export function soon(task: () => unknown): void {
  void Promise.resolve().then(task)
}

/** Enough microtasks for a caller's few awaits, and too few for a delay that can be measured. */
const LINGER_TICKS = 64

/** Gives callers who were just answered a moment, within the present task, to make `test` pass. */
export async function linger(test: () => unknown): Promise<boolean> {
  for (let tick = 0; tick < LINGER_TICKS; tick++) {
    if (test()) return true
    await Promise.resolve()
  }
  return false
}

const LONGEST_TIMEOUT = 2 ** 31 - 1

/**
 * `setTimeout` for any duration, `Infinity` included. Returns a function that cancels it.
 * A background timer does not keep a Node process alive.
 */
export function after(ms: number, task: () => unknown, background?: boolean): () => void {
  if (ms === Infinity) return noop
  let timer: number
  const arm = (left: number): void => {
    const fire = left > LONGEST_TIMEOUT ? () => arm(left - LONGEST_TIMEOUT) : task
    timer = setTimeout(fire, Math.min(left, LONGEST_TIMEOUT))
    if (background) unref(timer)
  }
  arm(ms)
  return () => clearTimeout(timer)
}

/** Rejects with `late()` unless the promise settles within `ms`. */
export function within<T>(ms: number, promise: Promise<T>, late: () => Error): Promise<T> {
  return new Promise((resolve, reject) => {
    const cancel = after(ms, () => reject(late()))
    promise.finally(cancel).then(resolve, reject)
  })
}

/** Lets Node exit while a timer or channel is open. Browsers have no such method. */
export function unref(handle: unknown): void {
  const nodeHandle = handle as { unref?: () => void }
  nodeHandle.unref?.()
}
