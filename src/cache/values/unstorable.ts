import { CacheError } from '../../errors.js'
import { show } from '../../util/check.js'
import type { Key } from '../../util/key.js'
import { clones, typeOf } from './measure.js'

/** The path to a part that does not clone, and that part. */
function findCulprit(value: unknown, path: string, seen: Set<unknown>): [string, unknown] | undefined {
  if (seen.has(value) || clones(value)) return undefined
  seen.add(value)
  const type = typeOf(value)
  const parts: [string, unknown][] =
    type === 'Map' || type === 'Set'
      ? [...(value as Map<unknown, unknown>).entries()].map(([key, part]) => [`.get(${show(key)})`, part])
      : // A descriptor shows what a reactive proxy wraps, so the blame falls on the outermost proxy.
        Object.entries(Object.getOwnPropertyDescriptors(/Object|Array/.test(type) ? value : {})).map(
          ([field, part]) => [type === 'Array' ? `[${field}]` : `.${field}`, part.value],
        )
  // A part that only leads back here is not at fault.
  let fallback: [string, unknown] | undefined
  for (const [step, part] of parts) {
    const culprit = findCulprit(part, path + step, seen)
    if (culprit && !/Object|Array/.test(typeOf(culprit[1]))) return culprit
    fallback ??= culprit
  }
  return fallback ?? [path, value]
}

/** Says which part of a value cannot be stored, and what to do about it. */
export function unstorable(key: Key, value: unknown, cause?: unknown): CacheError {
  let path = 'value'
  let part: unknown
  let type = 'Object'
  try {
    ;[path, part] = findCulprit(value, path, new Set()) ?? [path]
    type = typeOf(part)
  } catch {
    // A revoked proxy throws at any look.
  }
  const problem = /^(Object|Array)$/.test(type)
    ? "is probably a proxy; unwrap it, as with Vue's toRaw or Svelte's $state.snapshot"
    : type === 'Response'
      ? 'is a Response; store its body, or use tabcache/http'
      : `${part ? `is a ${type}` : 'is refused by IndexedDB'}; leave it out, or pass serialize and deserialize`
  return new CacheError('invalid-value', `Cannot store ${show(key)}: ${path} ${problem}`, { key, cause })
}
