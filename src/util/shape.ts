export const isString = (value: unknown): value is string => typeof value === 'string'

/** Unlike `every`, this fails on the holes of a sparse array. */
export function isListOf<T>(value: unknown, test: (item: unknown) => item is T): value is T[] {
  if (!Array.isArray(value)) return false
  for (const item of value) if (!test(item)) return false
  return true
}
