// Ways to damage a row or a message, as fast-check arbitraries.
import fc from 'fast-check'

const cyclic = []
cyclic.push(cyclic)

/** Anything that structured clone can carry, with the awkward cases made likely. */
export const junk = fc.oneof(
  fc.constantFrom(undefined, null, true, false, '', 'head', '__proto__', 1n, [], {}, [[]], cyclic),
  fc.constantFrom(NaN, Infinity, -Infinity, -1, -0, 0.5, 0, 1, 2, 3, 2 ** 32, 2 ** 53 - 1, 1e300),
  fc.constantFrom(
    new Array(3),
    Object.assign([], { length: 2 ** 32 - 1 }),
    { length: 1e9 },
    { toString: 1, valueOf: 1 },
  ),
  fc.anything({
    maxDepth: 2,
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withTypedArray: true,
  }),
)

/** `path` picks a part, by the remainder of each number; the rest says what becomes of it. */
export const damage = fc.record({
  path: fc.array(fc.nat(999), { maxLength: 4 }),
  kind: fc.constantFrom('replace', 'replace', 'replace', 'remove', 'truncate'),
  junk,
})

/** Returns a damaged copy of `original`, and the names that lead to the part, with what it was and what it is. */
export function applyDamage(original, { path, kind, junk }) {
  const root = { row: structuredClone(original) }
  const names = []
  let [parent, name] = [root, 'row']
  for (const choice of path) {
    const fields = typeof parent[name] === 'object' ? Object.keys(parent[name] ?? {}) : []
    if (!fields.length) break
    parent = parent[name]
    names.push((name = fields[choice % fields.length]))
  }
  const was = structuredClone(parent[name])
  if (kind === 'replace') parent[name] = structuredClone(junk)
  else if (kind === 'truncate' && parent[name]?.pop) parent[name].pop()
  else delete parent[name]
  return { row: root.row, names, was, is: parent[name] }
}

const OPTIONAL_FIELDS = ['expiredKeys', 'expiredTags']

/**
 * Whether damage leaves a part that could have been written so: another number, key or list. Rows carry no
 * checksum, so that cannot be told from a true row.
 */
export function isPlausible({ names, was, is }) {
  // A head does without this hint, so a damaged one is passed over.
  if (names[0] === 'bytesAt') return true
  if (is === undefined && names.length === 1 && OPTIONAL_FIELDS.includes(names[0])) return true
  const kind = part =>
    Array.isArray(part)
      ? 'list'
      : typeof part === 'string' || (typeof part === 'number' && !Number.isNaN(part))
        ? 'scalar'
        : typeof part
  return kind(was) === kind(is) && kind(is) !== 'object'
}
