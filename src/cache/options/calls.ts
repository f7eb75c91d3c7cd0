// Which options each method takes, and what becomes of the others.
import { rejectFilter } from '../../memory/reject-filter.js'
import { check, checkNumber, checkType } from '../../util/check.js'
import { optionNames, rejectIgnored, suggestOption, warnIgnored } from '../../util/options.js'
import { CALL_RULES, noSuchOption } from './rules.js'

const SET = ['ttl', 'tags', 'pinned', 'persist']
const FRESHNESS = ['maxAge', 'newerThan', 'isFresh']
const READ = [...FRESHNESS, 'allowStale']
const LOAD_POLICY = [
  'staleWhileRevalidate',
  'staleIfError',
  'errorBackoff',
  'softTimeout',
  'hardTimeout',
  'missingTtl',
  'writeBehind',
  'forceRefresh',
]
const OBSERVED_LOAD = [...SET, ...FRESHNESS, ...LOAD_POLICY]
const LOAD = [...OBSERVED_LOAD, 'signal', 'waitUntil']
const RELOAD = ['reloadOnFocus', 'reloadOnReconnect', 'reloadInterval']
const FILTERS = ['prefix', 'tag']

/** One object may serve `load`, `get` and `set`, so none of them complains of the others' options. */
const SHARED = [...LOAD, 'allowStale']

/** The options that say nothing of which entries are meant. */
const HARMLESS = ['ttl', ...LOAD_POLICY, ...RELOAD, 'signal', 'waitUntil', 'abortLoads']

type Check = (caller: string, options: unknown) => void

/** Checks every value, and returns whether all the options are among the `expected`. One pass, for memory hits. */
function checkValues(options: unknown, taken: string[], expected: Set<string>): boolean {
  checkType('options', options, 'object')
  let allExpected = true
  for (const name in options as object) {
    const value = (options as Record<string, unknown>)[name]
    if (!expected.has(name)) {
      if (!Object.hasOwn(CALL_RULES, name)) throw noSuchOption(name, value, suggestOption(name, taken))
      allExpected = false
    }
    if (value !== undefined) CALL_RULES[name](name, value)
  }
  return allExpected
}

/** A method that reads or writes the keys that it is given. */
function keyed(taken: string[], shared = SHARED): Check {
  const expected = new Set([...taken, ...shared])
  return (caller, options) => {
    if (!checkValues(options, taken, expected)) warnIgnored(caller, options, taken, shared)
  }
}

/** A method that lists or removes every entry, unless its options narrow it. */
function wide(taken: string[]): Check {
  const expected = new Set(taken)
  return (caller, options) => {
    if (!checkValues(options, taken, expected)) rejectIgnored(caller, options, taken, HARMLESS)
    rejectFilter(options)
  }
}

// The methods below take no options, so `map` or an event may put anything in their place.

const none: Check = (caller, options) => warnIgnored(caller, options)

/** It reaches many entries, and any option that is not known to be harmless may have been meant to spare some. */
const wideRemoval: Check = (caller, options) => rejectIgnored(caller, options, [], HARMLESS)

/** It is told just what to remove, which only a filter can have been meant to narrow. */
function namedRemoval(taken: string[], filters: string[]): Check {
  return (caller, options) => {
    const harmless = optionNames(options).filter(name => !filters.includes(name))
    rejectIgnored(caller, options, taken, harmless)
  }
}

const reads = keyed(READ)
const readsEntry = keyed(FRESHNESS)
const writes = keyed(SET)
const loads = keyed(LOAD)
const lists = wide(FILTERS)
const removesKeys = namedRemoval([], FILTERS)

const CHECKS = {
  get: reads,
  getSync: reads,
  getMany: reads,
  peek: reads,
  has: reads,
  lookup: reads,
  getEntry: readsEntry,
  peekEntry: readsEntry,
  set: writes,
  setMany: writes,
  update: keyed([...SET, 'allowStale']),
  load: loads,
  loadMany: loads,
  observe: keyed([...OBSERVED_LOAD, ...RELOAD], ['allowStale']),
  keys: lists,
  list: lists,
  entries: lists,
  clear: wide(['abortLoads']),
  delete: removesKeys,
  deleteMany: removesKeys,
  expire: removesKeys,
  deleteByTag: wideRemoval,
  deleteByPrefix: wideRemoval,
  expireByTag: wideRemoval,
  purge: wideRemoval,
  mtime: none,
  warm: none,
  watch: none,
  transaction: none,
  sync: none,
  flush: none,
  close: none,
  on: none,
  off: none,
  stats: none,
  resize: none,
  subscribe: none,
  refresh: none,
  'tx.set': writes,
  'tx.delete': removesKeys,
  'tx.get': (caller, options) => {
    // Anything may be in the place of its options, as an index is after `keys.map(tx.get)`.
    for (const name of optionNames(options)) {
      if (READ.includes(name)) CALL_RULES[name](name, (options as Record<string, unknown>)[name])
    }
    warnIgnored(caller, options, READ, SHARED)
  },
  deleteCache: namedRemoval(['storageTimeout'], [...FILTERS, 'tags', 'keys']),
  'deleteCache(name, options)': removesKeys,
} satisfies Record<string, Check>

export type Method = keyof typeof CHECKS

/**
 * Checks what a method was given as its options, or after its last parameter if it has none. An option that
 * it would ignore draws a warning, or a `TypeError` if the call would then list or remove more than was meant.
 */
export function checkCall(method: Method, options: unknown): void {
  if (options !== undefined) CHECKS[method](method, options)
}

/** Checks `purge`'s arguments, and returns its time in epoch ms, if it has one. An event, say, is no time. */
export function checkPurge(time: unknown, ignored?: unknown): number | undefined {
  check(typeof time !== 'string', 'time', time, 'a number or a Date')
  rejectFilter(time)
  checkCall('purge', time)
  checkCall('purge', ignored)
  const ms = time instanceof Date ? time.getTime() : time
  if (typeof ms !== 'number') return undefined
  checkNumber('time', ms, -Infinity)
  return ms
}
