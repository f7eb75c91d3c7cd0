import { check, checkNumber, checkType } from '../util/check.js'
import type { HttpCacheOptions, HttpPolicy } from './types.js'

/** A policy with its defaults filled in. */
export type Policy = HttpPolicy & Required<Pick<HttpPolicy, 'strategy' | 'maxBodyBytes'>>

export const DEFAULT_POLICY: Policy = { strategy: 'http', maxBodyBytes: 32 * 2 ** 20 }

const STRATEGIES = ['http', 'cache-first', 'network-first', 'stale-while-revalidate']

/** Checks `policy` and lays it over `base`. */
export function layPolicy(base: Policy, policy: HttpPolicy | undefined): Policy {
  if (policy === undefined) return base
  checkType('policy', policy, 'object')
  const { strategy = base.strategy, fallback, scope, tags } = policy
  check(STRATEGIES.includes(strategy), 'strategy', strategy, `one of ${STRATEGIES.join(', ')}`)
  for (const name of ['ttl', 'maxStale', 'networkTimeout', 'hardTimeout', 'maxBodyBytes'] as const)
    checkNumber(name, policy[name])
  checkType('shouldStore', policy.shouldStore, 'function')
  checkType('ignoreNoStore', policy.ignoreNoStore, 'boolean')
  checkType('storeOpaque', policy.storeOpaque, 'boolean')
  const isFallback =
    ['undefined', 'string', 'function'].includes(typeof fallback) || fallback instanceof Response
  check(isFallback, 'fallback', fallback, 'a URL, a Response or a function')
  if (typeof scope !== 'function') checkOptionalString('scope', scope)
  if (typeof tags !== 'function' && tags !== undefined) checkTags(tags)

  const given = Object.entries(policy).filter(([, value]) => value !== undefined)
  return { ...base, ...Object.fromEntries(given) }
}

/** Checks the options that are neither a policy nor the tiered cache's own. */
export function checkOptions(options: HttpCacheOptions): void {
  check(typeof options === 'object' && options, 'options', options, 'an object with a name')
  const { ignoreParams = true, ignoreVary = [] } = options
  checkType('key', options.key, 'function')
  checkType('fetch', options.fetch, 'function')
  check(
    ignoreParams === true ||
      isListOf(ignoreParams, each => typeof each === 'string' || each instanceof RegExp),
    'ignoreParams',
    ignoreParams,
    'true or an array of strings and regular expressions',
  )
  check(
    isListOf(ignoreVary, name => typeof name === 'string' && name.toLowerCase() !== 'cookie'),
    'ignoreVary',
    ignoreVary,
    'an array of header names other than Cookie',
  )
}

export function checkOptionalString(name: string, value: unknown): string | undefined {
  check(value === undefined || typeof value === 'string', name, value, 'a string or undefined')
  return value
}

/** The tiered cache takes 256 tags, and a few of those are ours. */
export function checkTags(tags: readonly string[]): readonly string[] {
  const ok = isListOf(tags, tag => typeof tag === 'string' && tag.length <= 1024) && tags.length <= 250
  check(ok, 'tags', tags, 'an array of up to 250 strings of up to 1,024 characters')
  return tags
}

function isListOf(list: unknown, test: (each: unknown) => boolean): boolean {
  return Array.isArray(list) && list.every(test)
}
