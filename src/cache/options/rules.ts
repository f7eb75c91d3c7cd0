// What each option's value must be. A name that has no rule is no option, and is refused.
import { check, checkNumber, checkType, show } from '../../util/check.js'
import { isKey } from '../../util/key.js'
import { suggestOption } from '../../util/options.js'
import { isListOf, isString } from '../../util/shape.js'
import { checkName } from '../arguments.js'

const MAX_TAGS = 256
const MAX_TAG_LENGTH = 1024

type Rule = (name: string, value: unknown) => void
type Rules = Record<string, Rule>

const duration: Rule = checkNumber
const positive: Rule = (name, value) => checkNumber(name, value, 1)
const callable: Rule = (name, value) => checkType(name, value, 'function')
const flag: Rule = (name, value) => checkType(name, value, 'boolean')
const limits: Rule = (name, value) => checkByRules(value, LIMIT_RULES, name)

const LIMIT_RULES: Rules = { maxEntries: positive, maxBytes: positive }

/** What is set on the cache, and may be overridden by a call. */
const DEFAULT_RULES: Rules = {
  ttl: duration,
  isFresh: callable,
  staleWhileRevalidate: duration,
  staleIfError: duration,
  errorBackoff: duration,
  softTimeout: duration,
  hardTimeout: duration,
  missingTtl: duration,
  writeBehind: flag,
}

/** The options of all methods together. */
export const CALL_RULES: Rules = {
  ...DEFAULT_RULES,
  pinned: flag,
  persist: flag,
  allowStale: flag,
  forceRefresh: flag,
  abortLoads: flag,
  reloadOnFocus: flag,
  reloadOnReconnect: flag,
  reloadInterval: duration,
  waitUntil: callable,
  maxAge: duration,
  newerThan: (name, value) => checkNumber(name, value instanceof Date ? value.getTime() : value, -Infinity),
  signal: (name, value) => check('throwIfAborted' in Object(value), name, value, 'an AbortSignal'),
  prefix: (name, value) => check(isString(value), name, value, 'a string'),
  tag: (name, value) => {
    check(isString(value), name, value, 'a string')
    check(value.length <= MAX_TAG_LENGTH, name, value, `at most ${MAX_TAG_LENGTH} characters`, RangeError)
  },
  tags: (name, value) => {
    check(isListOf(value, isString), name, value, 'an array of strings')
    check(value.length <= MAX_TAGS, 'tags.length', value.length, `at most ${MAX_TAGS}`, RangeError)
    for (const tag of value) checkArgument('tag', tag)
  },
}

export const CACHE_RULES: Rules = {
  ...DEFAULT_RULES,
  loader: callable,
  now: callable,
  sizeOf: callable,
  migrate: callable,
  serialize: callable,
  deserialize: callable,
  keepStale: duration,
  lockTimeout: duration,
  storageTimeout: positive,
  clone: flag,
  name: (_, value) => checkName(value),
  version: (name, value) => check(isKey(value), name, value, 'a finite number or a string'),
  // The memory tier checks its own policy.
  memory: (name, value) => checkByRules(value, { ...LIMIT_RULES, policy: () => {} }, name),
  disk: (name, value) => {
    if (value !== false) limits(name, value)
  },
  validate: (name, value) => {
    const isValidator = typeof value === 'function' || '~standard' in Object(value)
    check(isValidator, name, value, 'a function or a Standard Schema')
  },
}

export function noSuchOption(name: string, value: unknown, suggestion: string): TypeError {
  return new TypeError(`There is no option ${name}, given as ${show(value)}.${suggestion}`)
}

/** @param parent The option whose value `options` is, if it is nested. */
export function checkByRules(options: unknown, rules: Rules, parent?: string): void {
  checkType(parent ?? 'options', options, 'object')
  for (const field in options as object) {
    const name = parent ? `${parent}.${field}` : field
    const value = (options as Record<string, unknown>)[field]
    if (!Object.hasOwn(rules, field))
      throw noSuchOption(name, value, suggestOption(field, Object.keys(rules)))
    if (value !== undefined) rules[field](name, value)
  }
}

export function checkResize(options: unknown): void {
  check(options, 'limits', options, 'an object')
  checkByRules(options, { memory: limits, disk: limits })
}

/** Checks a required argument by the rule for the option of the same name. */
export function checkArgument(name: 'tag' | 'tags' | 'prefix' | 'ttl', value: unknown): void {
  CALL_RULES[name](name, value)
}
