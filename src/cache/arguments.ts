// Checks and shapes the arguments of a cache's methods, apart from their options.
import { CacheError } from '../errors.js'
import { check, show } from '../util/check.js'
import { isKey, type Key } from '../util/key.js'
import { isString } from '../util/shape.js'

/** V8 hashes longer strings by their length alone, which makes a `Map` of them slow. */
const MAX_KEY_LENGTH = 16_000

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
  if (!isKey(key) || (isString(key) && key.length > MAX_KEY_LENGTH)) {
    const expected = `a finite number or a string of at most ${MAX_KEY_LENGTH} characters`
    throw new CacheError('invalid-key', `A key must be ${expected}, not ${show(key)}`, { key })
  }
}
