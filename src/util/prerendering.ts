// Chromium runs a page that the user is likely to open before it is shown. Until then it holds back the page's Web
// Locks, its posts to a BroadcastChannel and `navigator.storage.persist`. IndexedDB, localStorage and incoming
// messages work as usual. Its workers do not start until it is shown, so only pages need take care.
// https://wicg.github.io/nav-speculation/prerendering.html

const page = (): (Document & { prerendering?: boolean }) | undefined => globalThis.document

/** Whether this is a page, in a browser that prerenders some. */
export const canPrerender = (): boolean => page()?.prerendering !== undefined

export const isPrerendering = (): boolean => page()?.prerendering === true

/** Runs a task now, or in a prerendered page once that is shown, which may be never. */
export function whenShown(task: () => void): void {
  if (isPrerendering()) document.addEventListener('prerenderingchange', task, { once: true })
  else task()
}
