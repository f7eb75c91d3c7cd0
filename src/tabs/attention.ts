// The moments at which a user expects a page's data to be brought up to date.

function listen(target: Partial<EventTarget> | undefined, type: string, listener: () => void): () => void {
  target?.addEventListener?.(type, listener)
  return () => target?.removeEventListener?.(type, listener)
}

/** Calls `listener` when the page is shown or focused again. Returns a function that stops it. */
export function onFocus(listener: () => void): () => void {
  const { document } = globalThis
  const ifVisible = (): void => {
    if (document?.visibilityState !== 'hidden') listener()
  }
  const stops = [listen(document, 'visibilitychange', ifVisible), listen(globalThis, 'focus', ifVisible)]
  return () => stops.forEach(stop => stop())
}

/** Calls `listener` when the browser is back online. Returns a function that stops it. */
export const onReconnect = (listener: () => void): (() => void) => listen(globalThis, 'online', listener)
