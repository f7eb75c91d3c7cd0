function isPlainData(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false
  const prototype: unknown = Object.getPrototypeOf(value)
  return prototype === Object.prototype || prototype === Array.prototype || prototype === null
}

/** Whether two values are equal plain objects, arrays, dates and primitives. Any other object equals only itself. */
export function isSameData(first: unknown, second: unknown): boolean {
  const compared = new Map<object, Set<object>>()
  const pairs: [unknown, unknown][] = [[first, second]]
  for (const [a, b] of pairs) {
    if (Object.is(a, b)) continue
    if (a instanceof Date && b instanceof Date && Object.is(a.getTime(), b.getTime())) continue
    if (!isPlainData(a) || !isPlainData(b) || Array.isArray(a) !== Array.isArray(b)) return false
    // A cycle leads back to a pair that is already being compared.
    const partners = compared.get(a) ?? new Set()
    if (partners.has(b)) continue
    compared.set(a, partners.add(b))
    const names = Reflect.ownKeys(a) as string[]
    if (names.length !== Reflect.ownKeys(b).length || !names.every(name => Object.hasOwn(b, name)))
      return false
    for (const name of names) pairs.push([a[name], b[name]])
  }
  return true
}
