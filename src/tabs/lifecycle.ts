import { noop } from '../util/async.js'

export interface LifecycleEvents {
  /** The page is out of sight, and may be killed without another word. */
  hidden: () => void
  /** The page is being frozen, or put in the back/forward cache. */
  suspended: () => void
  resumed: () => void
}

/** Follows the page's life. Does nothing in a worker. Returns a function that stops it. */
export function followPage({ hidden, suspended, resumed }: LifecycleEvents): () => void {
  const { document } = globalThis
  if (!document?.addEventListener || !globalThis.addEventListener) return noop
  const onVisibilityChange = (): void => {
    if (document.visibilityState === 'hidden') hidden()
  }
  const onPageHide = (event: Event): void => {
    // A page that is going for good has a moment left, in which its last commit may land.
    if ((event as PageTransitionEvent).persisted) suspended()
  }
  const listeners: [EventTarget, string, (event: Event) => void][] = [
    [document, 'visibilitychange', onVisibilityChange],
    [document, 'freeze', suspended],
    [document, 'resume', resumed],
    [globalThis, 'pagehide', onPageHide],
    [globalThis, 'pageshow', resumed],
  ]
  for (const [target, type, listener] of listeners) target.addEventListener(type, listener)
  return () => {
    for (const [target, type, listener] of listeners) target.removeEventListener(type, listener)
  }
}
