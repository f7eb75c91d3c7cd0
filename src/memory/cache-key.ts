import { CacheError } from '../errors.js'

/** Names an object or function that cannot be told from others by its content. */
type Fallback = (value: object) => string

function refuse(what: string): never {
  throw new CacheError('invalid-key', `A cache key cannot be made from ${what}`)
}

const className = (value: object) => (value.constructor as { name?: string } | undefined)?.name

const refuseObject: Fallback = value =>
  refuse(
    typeof value === 'function' ? 'a function' : `an object that is not plain data (${className(value)})`,
  )

/** The name of an object's built-in class, in any realm. A subclass may hold anything, so it has none. */
function builtInType(value: object): string | undefined {
  const prototype = Object.getPrototypeOf(value) as object | null
  if (!prototype || prototype === Object.prototype) return 'Object'
  const tag = Object.prototype.toString.call(value).slice(8, -1)
  if (ArrayBuffer.isView(value)) return tag
  if (Object.hasOwn(prototype, 'constructor') && className(prototype) === tag) return tag
}

function encodeObject(value: object, encode: (value: unknown) => string): string | undefined {
  const type = builtInType(value)
  if (!type) return
  if (type === 'URL' || type === 'URLSearchParams') return `${type}(${encode((value as URL).toString())})`
  if (type === 'ArrayBuffer') return `${type}(${new Uint8Array(value as ArrayBuffer).join()})`
  if (ArrayBuffer.isView(value)) {
    return `${type}(${new Uint8Array(value.buffer, value.byteOffset, value.byteLength).join()})`
  }

  const names = Reflect.ownKeys(value)
  let head = ''
  if (Array.isArray(value)) {
    // Own keys list the indexes first, so this holds only without holes or other properties.
    if (names.length === value.length + 1 && names.at(-1) === 'length') return `[${value.map(encode).join()}]`
    head = type
  } else if (type === 'Date') head = `Date(${Number(value)})`
  else if (type === 'RegExp') head = `RegExp(${encode((value as RegExp).toString())})`
  else if (type === 'Map' || type === 'Set')
    head = `${type}(${[...(value as Set<unknown>)].map(encode).sort().join()})`
  else if (type !== 'Object') return
  const properties = names.map(
    name => `${encode(name)}:${encode((value as Record<PropertyKey, unknown>)[name])}`,
  )
  return `${head}{${properties.sort().join()}}`
}

/** `cacheKey`, with a say in what happens to the objects that it would refuse. */
export function encodeKey(args: unknown[], fallback: Fallback = refuseObject): string {
  const path: unknown[] = []
  const encode = (value: unknown): string => {
    if (typeof value === 'string') return JSON.stringify(value)
    if (typeof value === 'bigint') return `${value}n`
    if (typeof value === 'symbol') refuse('a symbol')
    if (Object(value) !== value) return Object.is(value, -0) ? '-0' : String(value)
    if (path.includes(value)) refuse('a circular structure')
    path.push(value)
    const text = encodeObject(value as object, encode) ?? fallback(value as object)
    path.pop()
    return text
  }
  return args.length === 1 ? encode(args[0]) : args.map(encode).join()
}

/**
 * A string that is the same for equal arguments, in every tab and after a restart, and differs for any others.
 * It takes primitives, arrays, plain objects, `Date`, `RegExp`, `Map`, `Set`, `URL`, `URLSearchParams` and binary
 * data; the order of properties and of a `Map`'s or `Set`'s members does not matter. For a symbol, a function,
 * another class's instance or a cycle it throws a `CacheError` with code `'invalid-key'`.
 */
export function cacheKey(...args: unknown[]): string {
  return encodeKey(args)
}
