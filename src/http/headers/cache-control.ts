import { splitList, unquote } from './list.js'

/** Each directive's name, in lower case, with the argument of each occurrence (`undefined` for none). */
export type Directives = ReadonlyMap<string, readonly (string | undefined)[]>

/** Parses `Cache-Control` (RFC 9111 §5.2). */
export function parseCacheControl(value: string | null): Directives {
  const directives = new Map<string, (string | undefined)[]>()
  for (const member of splitList(value)) {
    // Whatever follows the name other than `=argument` is kept as an argument, where it fails as a number.
    const end = member.search(/[=;\s]|$/)
    const name = member.slice(0, end).toLowerCase()
    const rest = member.slice(end)
    const argument = rest[0] === '=' ? unquote(rest.slice(1)) : rest || undefined
    if (directives.has(name)) directives.get(name)!.push(argument)
    else directives.set(name, [argument])
  }
  return directives
}

/** Delta-seconds (RFC 9111 §1.2.2) in ms, or `undefined` if malformed. */
export function parseSeconds(text: string | undefined): number | undefined {
  return text && /^\d+$/.test(text) ? Math.min(Number(text), 2 ** 31) * 1000 : undefined
}

/** A directive's duration in ms: that of its first occurrence, 0 if malformed, `undefined` if absent (§4.2.1). */
export function durationOf(directives: Directives, name: string): number | undefined {
  const occurrences = directives.get(name)
  return occurrences && (parseSeconds(occurrences[0]) ?? 0)
}
