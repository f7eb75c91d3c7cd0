/** Every read and write would pay for describing a larger buffer. */
const MAX_BYTES = 2 ** 14

const identities = new WeakMap<object, number>()
let lastIdentity = 0

/**
 * A text that two values share only if they hold the same data. It takes primitives, plain objects, arrays, dates,
 * maps, sets and regular expressions, and Blobs and small buffers that are the very same object. For anything else
 * there is none.
 */
export function snapshot(value: unknown): string | undefined {
  // Most items are JSON already, and need no escaping: no other snapshot starts with this mark.
  if (typeof value === 'string') return `'${value}`
  try {
    return describe(value, new Map())
  } catch {
    // It holds another kind of thing, is nested too deep, or has a getter that throws.
    return undefined
  }
}

/** `met` numbers the objects so far, so that one which occurs again is named and not walked again. */
function describe(value: unknown, met: Map<object, number>): string {
  if (typeof value === 'string') return JSON.stringify(value)
  if (typeof value === 'bigint') return `${value}n`
  if (typeof value === 'number') return Object.is(value, -0) ? '-0' : String(value)
  if (typeof value === 'boolean' || value === null || value === undefined) return String(value)
  if (typeof value !== 'object') throw new TypeError('Not data')
  if (met.has(value)) return `#${met.get(value)}`
  met.set(value, met.size)

  const list = (items: Iterable<unknown>): string => Array.from(items, item => describe(item, met)).join()
  switch (Object.getPrototypeOf(value)) {
    case null:
    case Object.prototype:
      return `{${list(Object.keys(value))}:${list(Object.values(value))}}`
    case Array.prototype:
      return `[${(value as unknown[]).length}:${JSON.stringify(Object.keys(value))}:${list(Object.values(value))}]`
    case Date.prototype:
      return `Date(${(value as Date).getTime()})`
    case Map.prototype:
      return `Map(${list(value as Map<unknown, unknown>)})`
    case Set.prototype:
      return `Set(${list(value as Set<unknown>)})`
    case RegExp.prototype:
      return `RegExp(${list([(value as RegExp).toString()])})`
    case ArrayBuffer.prototype:
      return describeBytes(value, new Uint8Array(value as ArrayBuffer))
    default:
      if (value instanceof Blob) return `Blob(${identityOf(value)})`
      if (!ArrayBuffer.isView(value)) throw new TypeError('Not plain data')
      return describeBytes(value, new Uint8Array(value.buffer, value.byteOffset, value.byteLength))
  }
}

function identityOf(object: object): number {
  if (!identities.has(object)) {
    lastIdentity++
    identities.set(object, lastIdentity)
  }
  return identities.get(object)!
}

/** A new buffer never passes for an old one: its write must not wait, since the app may transfer it straight after. */
function describeBytes(owner: object, bytes: Uint8Array): string {
  if (bytes.length > MAX_BYTES) throw new RangeError('Too large')
  return `Bytes(${identityOf(owner)}:${bytes.join()})`
}
