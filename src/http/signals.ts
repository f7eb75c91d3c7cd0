/** Calls `listener` when `signal` aborts, or now if it has. */
export function onAbort(signal: AbortSignal, listener: () => void): void {
  if (signal.aborted) listener()
  else signal.addEventListener('abort', listener, { once: true })
}

/** Aborts `controller` when `signal` aborts, with the same reason. */
export function follow(controller: AbortController, signal: AbortSignal): void {
  onAbort(signal, () => controller.abort(signal.reason))
}

/** Settles as `promise` does, unless `signal` aborts first: it then rejects with the reason. */
export function untilAborted<T>(promise: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason)
    onAbort(signal, abort)
    promise.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort))
  })
}
