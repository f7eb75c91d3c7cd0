import { check } from '../util/check.js'

/** Throws for a prefix, list of keys, pattern or test, given to a call that would reach every entry all the same. */
export function rejectFilter(given: unknown): void {
  const isFilter = Symbol.iterator in Object(given) || given instanceof RegExp || typeof given === 'function'
  check(!isFilter, 'A filter', given, 'left out')
}
