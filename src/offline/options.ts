import { check, checkType } from '../util/check.js'
import { warnIgnored } from '../util/options.js'
import type { OfflineOptions } from './types.js'

const SWITCHES = ['cleanURLs', 'skipWaiting', 'clientsClaim', 'cleanupOutdatedCaches'] as const
const FILE_NAMES = ['navigateFallback', 'directoryIndex'] as const
const PATTERN_LISTS = [
  'navigateFallbackAllowlist',
  'navigateFallbackDenylist',
  'ignoreURLParametersMatching',
] as const
const KNOWN = ['manifest', 'routes', 'urlManipulation', ...FILE_NAMES, ...PATTERN_LISTS, ...SWITCHES]

/** Checks all but the manifest and the routes, which are checked as they are read. */
export function checkOptions(options: OfflineOptions): void {
  const isObject = typeof options === 'object' && options && !Array.isArray(options)
  check(isObject, 'options', options, 'an object with a manifest')
  warnIgnored('serveOffline', options, KNOWN)
  checkType('urlManipulation', options.urlManipulation, 'function')
  for (const name of SWITCHES) checkType(name, options[name], 'boolean')
  for (const name of FILE_NAMES) {
    check(typeof (options[name] ?? '') === 'string', name, options[name], 'a string or null')
  }
  for (const name of PATTERN_LISTS) {
    const { [name]: patterns = [] } = options
    const isList = Array.isArray(patterns) && patterns.every(each => each instanceof RegExp)
    check(isList, name, patterns, 'an array of regular expressions')
  }
}
