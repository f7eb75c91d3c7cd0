/** Past these lie only damaged rows: cycles, and sparse arrays that are billions long. */
const MOST_DEPTH = 6
const MOST_ITEMS = 10_000

/** `structuredClone`, with a short cut for plain data, on which Node's own is slow. */
export function clone(value, depth = 0) {
  if (typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean') return value
  if (value === undefined || value === null) return value
  if (depth > MOST_DEPTH || (Array.isArray(value) && value.length > MOST_ITEMS)) return structuredClone(value)
  if (Array.isArray(value)) return value.map(item => clone(item, depth + 1))
  if (Object.getPrototypeOf(value) !== Object.prototype) return structuredClone(value)
  const copy = { ...value }
  for (const name in copy) copy[name] = clone(copy[name], depth + 1)
  return copy
}
