import { CacheError } from '../../errors.js'
import { show } from '../../util/check.js'
import type { Key } from '../../util/key.js'
import { clones, kindOf, isObject, typeOf } from './kinds.js'
import { measure } from './measure.js'
import { bufferOf } from './views.js'

const PROXY = "is probably a proxy; unwrap it, as with Vue's toRaw or Svelte's $state.snapshot"

/** Shared memory clones, but not for storage. */
const isStorable = (value: unknown): boolean => clones(value) && !measure(value).unstorable

/** The path to a part that does not clone, and that part. */
function findCulprit(value: unknown, path: string, seen: Set<unknown>): [string, unknown] | undefined {
  if (seen.has(value) || isStorable(value)) return undefined
  seen.add(value)
  const type = typeOf(value)
  const parts: [string, unknown][] =
    type === 'Map' || type === 'Set'
      ? [...(value as Map<unknown, unknown>).entries()].map(([key, part]) => [`.get(${show(key)})`, part])
      : // A descriptor shows what a reactive proxy wraps, so the blame falls on the outermost proxy.
        Object.entries(
          Object.getOwnPropertyDescriptors(/^(Object|Array|Error)$/.test(type) ? value : {}),
        ).map(([field, part]) => [type === 'Array' ? `[${field}]` : `.${field}`, part.value])
  // A part that only leads back here is not at fault.
  let fallback: [string, unknown] | undefined
  for (const [step, part] of parts) {
    const culprit = findCulprit(part, path + step, seen)
    if (culprit && !/^(Object|Array)$/.test(typeOf(culprit[1]))) return culprit
    fallback ??= culprit
  }
  return fallback ?? [path, value]
}

function problemWith(part: unknown): string {
  const type = typeOf(part)
  const behind = isObject(part) ? kindOf(bufferOf(part)) : type
  if (behind === 'SharedArrayBuffer') return 'is shared memory; copy its bytes to an ArrayBuffer'
  if (behind === 'ArrayBuffer') return 'has lost its bytes, to a transfer or a resize; store it before that'
  if (type === 'Object' || type === 'Array') return PROXY
  if (type === 'Response') return 'is a Response; store its body, or use tabcache/http'
  return `${part ? `is a ${type}` : 'is refused by IndexedDB'}; leave it out, or pass serialize and deserialize`
}

/** Says which part of a value cannot be stored, and what to do about it. */
export function unstorable(key: Key, value: unknown, cause?: unknown): CacheError {
  let fault: string
  try {
    const [path, part] = findCulprit(value, 'value', new Set()) ?? ['value']
    fault = `${path} ${problemWith(part)}`
  } catch {
    // A revoked proxy throws at any look.
    fault = `value ${PROXY}`
  }
  return new CacheError('invalid-value', `Cannot store ${show(key)}: ${fault}`, { key, cause })
}
