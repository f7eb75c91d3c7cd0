import { createHttpCache } from 'tabcache/http'

/** The app's own files and the flags. The pages fill this cache, and the service worker answers from it. */
export const files = createHttpCache({ name: 'files', strategy: 'network-first', maxStale: Infinity })

export const flagUrl = (code: string) => `/flags/${code}.svg`
