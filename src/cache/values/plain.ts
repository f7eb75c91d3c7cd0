// Most values are JSON-like data. These walks take only that, and are several times faster than the general ones.
import { isObject } from './kinds.js'

/** Past these a value may be a cycle, or reach one object by very many paths. */
const MAX_LEVELS = 64
const MAX_OBJECTS = 1_000_000

const hasPrototype = (object: object, { prototype }: { prototype: object }): boolean =>
  Object.getPrototypeOf(object) === prototype

/** Whether a value is made of plain objects, arrays, dates and primitives alone. It may say no to one that is. */
export function isPlain(root: unknown): boolean {
  let objects = 0
  const visit = (object: object, level: number): boolean => {
    objects++
    if (level > MAX_LEVELS || objects > MAX_OBJECTS) return false
    if (Array.isArray(object)) {
      for (const item of Object.values(object)) if (isObject(item) && !visit(item, level + 1)) return false
      return true
    }
    if (!hasPrototype(object, Object)) return hasPrototype(object, Date)
    for (const name in object) {
      const field: unknown = object[name as never]
      if (isObject(field) && !visit(field, level + 1)) return false
    }
    return true
  }
  try {
    return !isObject(root) || visit(root, 0)
  } catch {
    // A getter threw.
    return false
  }
}

export const NOT_PLAIN = Symbol('not plain')

/** A deep copy of plain objects, arrays and primitives, or `NOT_PLAIN` for a value that holds anything else. */
export function copyPlain(root: unknown): unknown {
  const copies = new Map<object, unknown>()

  const copyPart = (part: unknown, level: number): unknown => {
    if (!isObject(part)) return typeof part === 'function' ? NOT_PLAIN : part
    if (level > MAX_LEVELS) return NOT_PLAIN
    if (hasPrototype(part, Object)) return copies.get(part) ?? copyFields(part, level + 1)
    if (hasPrototype(part, Array)) return copies.get(part) ?? copyItems(part as unknown[], level + 1)
    return NOT_PLAIN
  }

  const copyItems = (array: unknown[], level: number): unknown => {
    const items = Object.values(array)
    // Holes, or fields as a RegExp's match has.
    if (items.length !== array.length || array.includes(undefined)) return NOT_PLAIN
    copies.set(array, items)
    for (let i = 0; i < items.length; i++) {
      const item = copyPart(items[i], level)
      if (item === NOT_PLAIN) return NOT_PLAIN
      items[i] = item
    }
    return items
  }

  const copyFields = (object: object, level: number): unknown => {
    const names = Object.getOwnPropertyNames(object)
    for (const name of names) {
      const field = Object.getOwnPropertyDescriptor(object, name)!
      if (!field.enumerable || !('value' in field)) return NOT_PLAIN
    }
    const fields: Record<string, unknown> = { ...object }
    copies.set(object, fields)
    for (const name of names) {
      const field = copyPart(fields[name], level)
      if (field === NOT_PLAIN) return NOT_PLAIN
      if (isObject(field)) fields[name] = field
    }
    return fields
  }

  return copyPart(root, 0)
}
