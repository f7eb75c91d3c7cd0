// Checks what a MemoryCache is given, and runs the user's callbacks on it. Nothing here changes a cache.
import { CacheError } from '../errors.js'
import { check, checkNumber, checkType, show } from '../util/check.js'
import type { Expiring } from '../util/expiry-heap.js'
import { warnIgnored } from '../util/options.js'
import type { DumpedEntry, MemoryCacheOptions, MemorySetOptions } from './types.js'

/** A write that has been checked. It also serves as the record of an entry's times. */
export interface Write<K, V> extends DumpedEntry<K, V>, Expiring {
  ttl: number
}

export const CACHE_OPTIONS = [
  'maxEntries',
  'maxSize',
  'sizeOf',
  'policy',
  'choose',
  'ttl',
  'now',
  'touchOnHas',
  'canEvict',
  'onVeto',
  'trimFactor',
  'entries',
]
export const SET_OPTIONS = ['ttl', 'size']

const checkFinite = (name: string, value: unknown) =>
  check(Number.isFinite(value), name, value, 'a finite number')

export const checkInteger = (name: string, value: unknown): void =>
  check(Number.isInteger(value), name, value, 'an integer')

export function checkFraction(name: string, value = 0): void {
  checkNumber(name, value)
  check(value <= 1, name, value, 'at most 1', RangeError)
}

export function checkOptions<K, V>(options: MemoryCacheOptions<K, V>): void {
  // Map's constructor takes entries first; this one must not mistake them for options.
  check(Object(options) === options && !(Symbol.iterator in options), 'options', options, 'a plain object')
  warnIgnored('MemoryCache', options, CACHE_OPTIONS)
  const { ttl, onVeto = 'skip' } = options
  checkNumber('maxEntries', options.maxEntries, 1)
  checkNumber('maxSize', options.maxSize, 1)
  if (typeof ttl !== 'function') checkNumber('ttl', ttl)
  for (const name of ['sizeOf', 'choose', 'now', 'canEvict'] as const) {
    checkType(name, options[name], 'function')
  }
  checkType('touchOnHas', options.touchOnHas, 'boolean')
  checkFraction('trimFactor', options.trimFactor)
  check(onVeto === 'skip' || onVeto === 'overflow', 'onVeto', onVeto, 'skip or overflow')
}

export function readClock({ now = Date.now }: { now?: () => number }): number {
  const time = now()
  checkFinite('now()', time)
  return time
}

export const measure = <K, V>({ sizeOf }: MemoryCacheOptions<K, V>, key: K, value: V): number =>
  sizeOf ? sizeOf(value, key) : 1

export function prepare<K, V>(
  settings: MemoryCacheOptions<K, V>,
  key: K,
  value: V,
  options?: MemorySetOptions,
  mtime?: number,
): Write<K, V> {
  checkType('options', options, 'object')
  warnIgnored('MemoryCache.set', options, SET_OPTIONS)
  const { size = measure(settings, key, value), ttl: rule = settings.ttl } = options ?? {}
  checkNumber('size', size)
  checkFinite('size', size)
  if (size > (settings.maxSize ?? Infinity)) {
    const message = `The entry for key ${show(key)} has size ${size}, over maxSize ${settings.maxSize}`
    throw new CacheError('too-large', message, { key })
  }
  if (rule !== undefined || settings.now) mtime ??= readClock(settings)
  let ttl = Infinity
  if (typeof rule === 'function') {
    ttl = rule(value, key, mtime!)
    // One worked out from a deadline may well be negative.
    checkNumber('ttl', ttl ?? null, -Infinity)
  } else if (rule !== undefined) {
    checkNumber('ttl', rule)
    ttl = rule
  }
  return { key, value, size, mtime, ttl, expires: (mtime ?? 0) + ttl, heapIndex: -1 }
}

export function prepareDump<K, V>(
  settings: MemoryCacheOptions<K, V>,
  dump: Iterable<DumpedEntry<K, V>>,
): Write<K, V>[] {
  return [...dump].map(entry => {
    check('key' in Object(entry), 'entry', entry, 'one from dump()')
    const { key, value, size, mtime, ttl = mtime === undefined ? undefined : Infinity } = entry
    checkFinite('mtime', mtime ?? 0)
    const write = prepare(settings, key, value, { size, ttl }, mtime)
    if (write.expires <= readClock(settings)) write.ttl = 0
    return write
  })
}
