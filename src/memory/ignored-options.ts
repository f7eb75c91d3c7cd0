// What becomes of options that a MemoryCache method does not take.
import { optionNames, rejectIgnored, warnIgnored } from '../util/options.js'
import { SET_OPTIONS } from './input.js'
import { rejectFilter } from './reject-filter.js'

/** For a method that takes none. */
export function checkNoOptions(method: string, ignored: unknown, shared?: string[]): void {
  if (ignored !== undefined) warnIgnored(`MemoryCache.${method}`, ignored, [], shared)
}

/** For a method of one key, which may well be given the same object as `set`. */
export function checkKeyed(method: string, ignored: unknown): void {
  checkNoOptions(method, ignored, SET_OPTIONS)
}

/** A call that picks its own entries cannot be narrowed by options, and must not seem to be. */
export function checkNoFilter(method: string, ignored: unknown): void {
  rejectFilter(ignored)
  rejectIgnored(`MemoryCache.${method}`, ignored)
}

/** An iteration cannot be narrowed either, but a wrong name for its order lists no more than was meant. */
export function checkIteration(order: unknown): void {
  rejectFilter(order)
  const harmless = optionNames(order).filter(name => /rev|order|desc|dir/i.test(name))
  rejectIgnored('MemoryCache.entries', order, ['reverse'], harmless)
}
