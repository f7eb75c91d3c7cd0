// What an object is made of, as structured clone sees it.

export const typeOf = (value: unknown): string => Object.prototype.toString.call(value).slice(8, -1)

export const prototypeOf = (object: object): object | null => Reflect.getPrototypeOf(object)

export const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null

export function clones(value: unknown): boolean {
  // Jest's jsdom has no structuredClone, which says nothing against the value.
  if (typeof structuredClone === 'undefined') return true
  try {
    structuredClone(value)
    return true
  } catch {
    return false
  }
}

/** The source of the class that a prototype belongs to, if it belongs to one. */
export function sourceOf(prototype: object): string | undefined {
  const owner: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value
  return typeof owner === 'function' ? Function.prototype.toString.call(owner) : undefined
}

/** Goes by the class and not by `Symbol.toStringTag`, which an app's own class may set to anything. */
export function isBuiltIn(prototype: object): boolean {
  const source = sourceOf(prototype)
  if (source === undefined) return false
  if (/\[native code\]\s*\}\s*$/.test(source)) return true
  // Node writes Blob, URL and others in JavaScript.
  const owner = prototype.constructor
  return Object.hasOwn(prototype, Symbol.toStringTag) && Reflect.get(globalThis, owner.name) === owner
}

const kinds = new WeakMap<object, string>()

function kindOfPrototype(prototype: object | null): string {
  if (prototype === null || prototype === Object.prototype) return 'Object'
  let kind = kinds.get(prototype)
  if (kind === undefined) {
    const inherited = kindOfPrototype(prototypeOf(prototype))
    kind = isBuiltIn(prototype) ? prototype.constructor.name : inherited
    if (kind !== 'DOMException' && (inherited === 'Error' || inherited === 'DOMException')) kind = inherited
    kinds.set(prototype, kind)
  }
  return kind
}

/**
 * The built-in class that an object has or extends, from any frame: `'Object'` for an instance of the app's own,
 * `'Error'` or `'DOMException'` for any error, and `'View'` for a typed array or a `DataView`.
 */
export function kindOf(value: object): string {
  if (Array.isArray(value)) return 'Array'
  const kind = kindOfPrototype(prototypeOf(value))
  if (kind === 'Object') return kind
  if (ArrayBuffer.isView(value)) return 'View'
  // Code compiled for old browsers extends these without making a real one.
  return kind === 'Array' || (kind === 'Error' && typeOf(value) === 'Object') ? 'Object' : kind
}

/** A set's members, or a map's keys and values in turn. A subclass's own way of iterating plays no part. */
export function contentsOf(collection: object, kind: 'Map' | 'Set'): unknown[] {
  const contents: unknown[] = []
  const add = (part: unknown, key: unknown): void => {
    if (kind === 'Map') contents.push(key)
    contents.push(part)
  }
  const map = collection as Map<unknown, unknown>
  try {
    if (kind === 'Map') Map.prototype.forEach.call(map, add)
    else Set.prototype.forEach.call(map, add)
  } catch {
    // A proxy answers only through its own methods.
    map.forEach(add)
  }
  return contents
}

/** What all of an object's own fields hold. Runs no getter, which may throw or make new objects without end. */
export function fieldsOf(object: object): unknown[] {
  return Reflect.ownKeys(object).map(name => Object.getOwnPropertyDescriptor(object, name)?.value as unknown)
}

type FieldReader = (object: object) => unknown[]

function partsOf(value: object, readFields: FieldReader): unknown[] {
  const kind = kindOf(value)
  switch (kind) {
    case 'Object':
      return readFields(value)
    case 'Array':
      return Object.values(value)
    case 'Map':
    case 'Set':
      return contentsOf(value, kind).concat(readFields(value))
    case 'Error':
      return fieldsOf(value)
    default:
      return []
  }
}

/** These values' objects, at any depth. A view's buffer is among them only where a value holds it directly too. */
export function objectsIn(values: unknown[], readFields: FieldReader = fieldsOf): Set<object> {
  const objects = new Set(values.filter(isObject))
  for (const object of objects) {
    for (const part of partsOf(object, readFields)) if (isObject(part)) objects.add(part)
  }
  return objects
}
