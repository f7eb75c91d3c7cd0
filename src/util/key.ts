/** A string or a finite number. `1` and `'1'` are different keys, as in a `Map`. */
export type Key = string | number

export const isKey = (key: unknown): key is Key => typeof key === 'string' || Number.isFinite(key)

export const keysOf = (list: readonly { key: Key }[]): Key[] => list.map(each => each.key)

/** 32-bit FNV-1a over UTF-16 code units. Part of the storage format: it picks a key's checkpoint chunk. */
export function hashKey(key: Key): number {
  const text = String(key)
  let hash = 0x811c9dc5
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193)
  return hash >>> 0
}
