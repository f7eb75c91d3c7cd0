/**
 * A text that two values share only if they hold the same data. It takes primitives, plain objects, arrays, dates,
 * maps and sets. For anything else there is none.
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
    default:
      throw new TypeError('Not plain data')
  }
}
