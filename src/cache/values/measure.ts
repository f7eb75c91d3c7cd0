/** Browsers clone by recursion, and a worker's stack ends within a few thousand levels. */
export const MAX_DEPTH = 500
/** Longer arrays may be sparse, and are walked by their keys. */
const LONG_ARRAY = 2 ** 22
const TWO_BYTE = /[\u0100-\uffff]/

/** What one walk over a value found. */
export interface Measurement {
  /** About what it takes when cloned. */
  bytes: number
  hasBlob: boolean
  tooDeep: boolean
  /** Some part is sure not to clone. A proxy cannot be told from here, and shows only when it is stored. */
  unstorable: boolean
}

export const typeOf = (value: unknown): string => Object.prototype.toString.call(value).slice(8, -1)

export function clones(value: unknown): boolean {
  try {
    structuredClone(value)
    return true
  } catch {
    return false
  }
}

export function measure(root: unknown): Measurement {
  const found = { bytes: 0, hasBlob: false, tooDeep: false, unstorable: false }
  let seen: Set<unknown> | undefined

  const walk = (value: unknown, depth: number): number => {
    if (typeof value === 'string')
      return 2 + value.length * (value.length > 256 && TWO_BYTE.test(value) ? 2 : 1)
    if (typeof value !== 'object' || value === null) {
      found.unstorable ||= typeof value === 'function' || typeof value === 'symbol'
      return 8
    }
    if ((seen ??= new Set()).size === seen.add(value).size) return 4
    if (++depth > MAX_DEPTH) return ((found.tooDeep = true), 0)
    let bytes = 4
    if (Array.isArray(value) && value.length < LONG_ARRAY) {
      for (let i = 0; i < value.length; i++) bytes += walk(value[i], depth)
      return bytes
    }
    const type = Object.getPrototypeOf(value) === Object.prototype ? 'Object' : typeOf(value)
    if (type === 'Object' || type === 'Array') {
      for (const field in value)
        if (Object.prototype.hasOwnProperty.call(value, field))
          bytes += 2 + field.length + walk(value[field as never], depth)
    } else if (type === 'Map' || type === 'Set') {
      ;(value as Map<unknown, unknown>).forEach((item, key) => {
        bytes += walk(item, depth) + (type === 'Map' ? walk(key, depth) : 0)
      })
    } else if (ArrayBuffer.isView(value)) {
      // A view is cloned with the whole of its buffer.
      bytes += walk(value.buffer, depth - 1)
    } else if (type === 'ArrayBuffer') bytes += (value as ArrayBuffer).byteLength
    else if (type === 'Blob' || type === 'File') {
      found.hasBlob = true
      bytes += (value as Blob).size
    } else {
      found.unstorable ||= !clones(value)
      bytes += (value as ImageData).width * (value as ImageData).height * 4 || 16
    }
    return bytes
  }

  found.bytes = walk(root, 0)
  return found
}
