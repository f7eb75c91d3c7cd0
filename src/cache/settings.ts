import { DEFAULT_LIMITS, type DiskLimits, type Version } from '../disk/model.js'
import { DEFAULT_STORAGE_TIMEOUT } from '../disk/site-storage.js'
import { CacheError } from '../errors.js'
import { check, checkNumber, checkType, show } from '../util/check.js'
import { isKey, type Key } from '../util/key.js'
import { isListOf, isString } from '../util/shape.js'
import type { CacheOptions } from './types/options.js'

/** V8 hashes longer strings by their length alone, which makes a `Map` of them slow. */
const MAX_KEY_LENGTH = 16_000
const MAX_TAGS = 256
const MAX_TAG_LENGTH = 1024
const WEEK = 7 * 24 * 3_600_000

type Rule = (name: string, value: unknown) => void
type Rules = Record<string, Rule>

const rules = (names: string, rule: Rule): Rules =>
  Object.fromEntries(names.split(' ').map(name => [name, rule]))
const positive: Rule = (name, value) => checkNumber(name, value, 1)
const callable: Rule = (name, value) => checkType(name, value, 'function')
const flag: Rule = (name, value) => checkType(name, value, 'boolean')
const limits: Rule = (name, value) => checkOptions(value, LIMITS, name)

const LIMITS = rules('maxEntries maxBytes', positive)
const DURATIONS = rules(
  'ttl staleWhileRevalidate staleIfError errorBackoff softTimeout hardTimeout missingTtl',
  checkNumber,
)

const CALL_OPTIONS: Rules = {
  ...DURATIONS,
  ...rules('isFresh waitUntil', callable),
  ...rules('pinned persist forceRefresh abortLoads', flag),
  maxAge: checkNumber,
  newerThan: (name, value) => checkNumber(name, value instanceof Date ? +value : value, -Infinity),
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

const CACHE_OPTIONS: Rules = {
  ...DURATIONS,
  ...rules('isFresh loader now sizeOf migrate serialize deserialize', callable),
  ...rules('keepStale lockTimeout', checkNumber),
  storageTimeout: positive,
  clone: flag,
  name: (_, value) => checkName(value),
  version: (name, value) => check(isKey(value), name, value, 'a finite number or a string'),
  // The memory tier checks its own policy.
  memory: (name, value) => checkOptions(value, { ...LIMITS, policy: () => {} }, name),
  disk: (name, value) => value === false || limits(name, value),
  validate: (name, value) =>
    check(
      typeof value === 'function' || '~standard' in Object(value),
      name,
      value,
      'a function or a Standard Schema',
    ),
}

function checkOptions(options: unknown, known: Rules, parent?: string): void {
  checkType(parent ?? 'options', options, 'object')
  for (const field in options as object) {
    const name = parent ? `${parent}.${field}` : field
    const value = (options as Record<string, unknown>)[field]
    if (!Object.hasOwn(known, field))
      throw new TypeError(`There is no option ${name}, given as ${show(value)}`)
    if (value !== undefined) known[field](name, value)
  }
}

export function checkCallOptions(options: unknown): void {
  if (options !== undefined) checkOptions(options, CALL_OPTIONS)
}

export function checkResize(options: unknown): void {
  check(options, 'limits', options, 'an object')
  checkOptions(options, { memory: limits, disk: limits })
}

/** Checks a required argument by the rule for the option of the same name. */
export function checkArgument(name: 'tag' | 'tags' | 'prefix' | 'ttl', value: unknown): void {
  CALL_OPTIONS[name](name, value)
}

export function checkName(name: unknown): void {
  check(isString(name) && name, 'name', name, 'a non-empty string')
}

export function checkFunction(name: string, value: unknown): void {
  check(typeof value === 'function', name, value, 'a function')
}

/** A string is iterable too, but never what was meant. */
export function toList<T>(name: string, items: Iterable<T>): T[] {
  check(typeof items === 'object' && items?.[Symbol.iterator], name, items, 'an array or another iterable')
  return [...items]
}

export function checkKey(key: Key): void {
  if (!isKey(key) || (key as string).length > MAX_KEY_LENGTH) {
    const expected = `a finite number or a string of at most ${MAX_KEY_LENGTH} characters`
    throw new CacheError('invalid-key', `A key must be ${expected}, not ${show(key)}`, { key })
  }
}

/** Like a spread, except that an option given as `undefined` leaves the default in place. */
export function withDefaults<A extends object, B extends object>(defaults: A, options?: B): A & B {
  const merged = { ...defaults } as Record<string, unknown>
  for (const field in options) merged[field] = options[field] ?? merged[field]
  return merged as A & B
}

/** `createCache`'s options, checked and with their defaults. */
export interface Settings extends CacheOptions<unknown> {
  version: Version
  ttl: number
  keepStale: number
  lockTimeout: number
  storageTimeout: number
  now: () => number
  diskLimits: DiskLimits | undefined | false
}

export function toSettings(options: CacheOptions<unknown>): Settings {
  checkName(options?.name)
  checkOptions(options, CACHE_OPTIONS)
  if (!options.serialize !== !options.deserialize)
    throw new TypeError('serialize and deserialize must come together')
  const { disk, now, keepStale = WEEK, staleWhileRevalidate = 0, staleIfError = 0 } = options
  // An mtime that is no number would make its journal row unreadable.
  const checkedNow = (): number => {
    const time = now ? now() : Date.now()
    check(Number.isFinite(time), 'now()', time, 'a finite number')
    return time
  }
  checkedNow()
  const defaults = { version: 0, ttl: Infinity, lockTimeout: 10_000, storageTimeout: DEFAULT_STORAGE_TIMEOUT }
  const named = disk && (disk.maxEntries ?? disk.maxBytes)
  return {
    ...withDefaults(defaults, options),
    now: checkedNow,
    keepStale: Math.max(keepStale, staleWhileRevalidate, staleIfError),
    diskLimits: named
      ? [disk.maxEntries ?? DEFAULT_LIMITS[0], disk.maxBytes ?? DEFAULT_LIMITS[1]]
      : disk === false
        ? false
        : undefined,
  }
}
