// The one way that a prerendered page has to reach the others.
import { noop } from '../util/async.js'
import { canPrerender } from '../util/prerendering.js'

/**
 * Sends a text to the origin's pages, this one included, even while prerendering. It travels in a `storage` event,
 * and does not stay in localStorage.
 */
export function signalPages(name: string, text: string): void {
  try {
    dispatchEvent(new StorageEvent('storage', { key: name, newValue: text }))
    localStorage.setItem(name, text)
    localStorage.removeItem(name)
  } catch {
    // localStorage is full or refused.
  }
}

/** Hears `signalPages`, in a browser that prerenders. Returns a function that stops it. */
export function onPageSignal(name: string, listener: (text: string) => void): () => void {
  if (!canPrerender() || !globalThis.addEventListener) return noop
  const onStorage = ({ key, newValue }: StorageEvent): void => {
    if (key === name && newValue) listener(newValue)
  }
  addEventListener('storage', onStorage)
  return () => globalThis.removeEventListener?.('storage', onStorage)
}
