import { createHttpCache } from 'tabcache/http'

/** The app's own files and the flags. Pages and the service worker share this cache, like any other. */
export const files = createHttpCache({
  name: 'files',
  strategy: 'network-first',
  maxStale: Infinity,
  ignoreParams: true,
})

export const flagUrl = (code: string) => `/flags/${code}.svg`
