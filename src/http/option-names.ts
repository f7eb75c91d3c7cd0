// Which options each function takes, and what becomes of the others.
import { optionNames, rejectIgnored, warnIgnored } from '../util/options.js'
import type { HttpCacheOptions, HttpPolicy } from './types.js'

const POLICY = [
  'strategy',
  'ttl',
  'maxStale',
  'networkTimeout',
  'hardTimeout',
  'shouldStore',
  'ignoreNoStore',
  'storeOpaque',
  'fallback',
  'scope',
  'tags',
  'maxBodyBytes',
] satisfies (keyof HttpPolicy)[]

const CACHE = [
  'name',
  'version',
  'memory',
  'disk',
  'lockTimeout',
  'storageTimeout',
  'now',
  'key',
  'ignoreParams',
  'ignoreVary',
  'fetch',
] satisfies (keyof HttpCacheOptions)[]

const PREFETCH = [...POLICY, 'concurrency', 'onProgress', 'signal']

/** The members of the Fetch standard's `RequestInit`, and those that browsers and Node add. */
const REQUEST_INIT = (
  'method headers body referrer referrerPolicy mode credentials cache redirect integrity keepalive signal duplex ' +
  'priority window attributionReporting browsingTopics privateToken targetAddressSpace dispatcher'
).split(' ')

/** These cannot have been meant to spare any response. */
const HARMLESS = [...PREFETCH, 'abortLoads'].filter(name => name !== 'scope' && name !== 'tags')

export function checkCacheNames(options: HttpCacheOptions): void {
  warnIgnored('createHttpCache', options, [...CACHE, ...POLICY])
}

/** An option of the cache is not lost on a call if the cache has that very value: one object may serve both. */
export function checkCallNames(
  method: 'fetch' | 'handle' | 'prefetch',
  options: object | undefined,
  cacheOptions: HttpCacheOptions,
): void {
  if (!options) return
  const inForce = CACHE.filter(name => (options as HttpCacheOptions)[name] === cacheOptions[name])
  warnIgnored(`http.${method}`, options, method === 'prefetch' ? PREFETCH : POLICY, inForce)
}

/** `fetch` drops what it does not know, such as a policy in the wrong place. */
export function checkInitNames(init: RequestInit | undefined, policy: HttpPolicy | undefined): void {
  if (!init || init instanceof Request) return
  warnIgnored('the second argument of http.fetch', init, REQUEST_INIT, optionNames(policy))
}

/** No removal takes options, and each reaches many responses. */
export function checkRemovalNames(method: string, options: unknown): void {
  rejectIgnored(`http.${method}`, options, [], HARMLESS)
}
