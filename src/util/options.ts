// No option is ignored in silence. These check options' names; their values are for the caller to check.
import { likelyOption } from './likely-option.js'

const warned = new Set<string>()

/**
 * The names that an argument gives values to. It has none unless it is an object of options, so that a function
 * can be handed to `map` or used as an event listener.
 */
export function optionNames(options: unknown): string[] {
  const names: string[] = []
  if (typeof options !== 'object' || !options || Symbol.iterator in options || 'preventDefault' in options)
    return names
  for (const name in options) if (options[name as keyof object] !== undefined) names.push(name)
  return names
}

/** The end of a message about a wrong option: a sentence that names the likely one, or nothing. */
export function suggestOption(name: string, known: readonly string[]): string {
  const likely = likelyOption(name, known)
  return likely ? ` Did you mean ${likely}?` : ''
}

/**
 * Warns of each option that is not `known`, once for each caller and option.
 *
 * @param caller The function, as its user knows it: `'createStorage'`, `'cache.set'`.
 * @param shared Options that it ignores quietly, because one object may well serve it and a function that takes them.
 */
export function warnIgnored(
  caller: string,
  options: unknown,
  known: readonly string[] = [],
  shared: readonly string[] = [],
): void {
  for (const name of optionNames(options)) {
    if (known.includes(name) || shared.includes(name)) continue
    const message = `tabcache: ${caller} ignores the option ${name}.`
    if (warned.has(message)) continue
    warned.add(message)
    console.warn(message + suggestOption(name, known))
  }
}

/**
 * For a function that lists or removes entries: throws a `TypeError` for an option that is not `known`, since it
 * may have been meant to narrow the call.
 *
 * @param harmless Options that cannot have been meant so. They only draw a warning.
 */
export function rejectIgnored(
  caller: string,
  options: unknown,
  known: readonly string[] = [],
  harmless: readonly string[] = [],
): void {
  for (const name of optionNames(options)) {
    if (known.includes(name) || harmless.includes(name)) continue
    const message = `${caller} has no option ${name}, and would reach more entries without it.`
    throw new TypeError(message + suggestOption(name, known))
  }
  warnIgnored(caller, options, known)
}
