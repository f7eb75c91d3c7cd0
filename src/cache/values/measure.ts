import { clones, contentsOf, kindOf, typeOf } from './kinds.js'
import { isTransferable } from './transfers.js'
import { bufferOf, bufferUses, isDetached, isResizable } from './views.js'

/** Browsers clone by recursion, and a worker's stack ends within a few thousand levels. */
export const MAX_DEPTH = 500
const TWO_BYTE = /[\u0100-\uffff]/
/** Searching every shorter string would slow the walk, so one is judged by its middle character. */
const LONG_TEXT = 256
/** What a browser object takes apart from its contents. That covers the four numbers of a point or a rectangle. */
const HOST_BYTES = 32

/** What one walk over a value found. */
export interface Measurement {
  /** About what it takes when cloned, once its views are trimmed. */
  bytes: number
  /** Some part may fail to be written or read back, as a Blob does whose file is gone. */
  fragile: boolean
  tooDeep: boolean
  /** Some part is sure not to be stored. A proxy cannot be told from here, and shows only when it is stored. */
  unstorable: boolean
  /** Its buffers, views and images. */
  transferable: object[]
  /** Its views leave some of their buffers' bytes unused. */
  trimmable: boolean
}

function textBytes(text: string): number {
  const { length } = text
  if (!length) return 2
  const twoByte = length > LONG_TEXT ? TWO_BYTE.test(text) : text.charCodeAt(Math.floor(length / 2)) > 0xff
  return 2 + (twoByte ? 2 * length : length)
}

/** The size of a browser object's contents, where it tells. */
function contentBytes(value: object, kind: string): number {
  switch (kind) {
    case 'Blob':
    case 'File': {
      const { size, type, name = '' } = value as File
      return size + type.length + textBytes(name)
    }
    case 'FileList':
      return Array.from(value as FileList).reduce((sum, file) => sum + contentBytes(file, 'File'), 0)
    case 'DOMException':
      return textBytes((value as DOMException).name) + textBytes((value as DOMException).message)
    case 'DOMMatrix':
    case 'DOMMatrixReadOnly':
    case 'DOMQuad':
      // Twelve numbers more than a point has.
      return 12 * 8
    case 'ImageData':
      return (value as ImageData).data.byteLength
    case 'ImageBitmap':
    case 'OffscreenCanvas':
    case 'HTMLCanvasElement':
    case 'HTMLImageElement':
      return (value as ImageBitmap).width * (value as ImageBitmap).height * 4
    case 'CryptoKey': {
      const { algorithm, type } = value as CryptoKey
      const { modulusLength, length = 0 } = algorithm as Partial<RsaKeyAlgorithm & HmacKeyAlgorithm>
      // A private RSA key has two numbers as long as its modulus, and five of half that.
      return ((modulusLength ?? length) / 8) * (type === 'private' ? 4.5 : 1)
    }
    default:
      return (value as Partial<ArrayBuffer>).byteLength ?? 0
  }
}

class Walk implements Measurement {
  bytes = 0
  fragile = false
  tooDeep = false
  unstorable = false
  transferable: object[] = []
  trimmable = false
  #seen?: Set<object>
  /** Only a trial can tell whether it clones, as with an error in a cycle, which V8 writes but cannot read. */
  #doubtful = false

  constructor(root: unknown) {
    this.bytes = this.#value(root, 0)
    if (this.transferable.length) this.#buffers()
    if (this.#doubtful && !this.tooDeep) this.unstorable ||= !clones(root)
  }

  #buffers(): void {
    for (const { buffer, bytes, runs } of bufferUses(this.transferable)) {
      this.bytes += bytes
      this.trimmable ||= !!runs
      this.#doubtful ||= !runs && isResizable(buffer)
    }
  }

  #value(value: unknown, depth: number): number {
    if (typeof value === 'string') return textBytes(value)
    if (typeof value === 'bigint') return 8 + Math.floor(value.toString(16).length / 2)
    if (typeof value !== 'object' || value === null) {
      this.unstorable ||= typeof value === 'function' || typeof value === 'symbol'
      return 8
    }
    this.#seen ??= new Set()
    const { size } = this.#seen
    if (this.#seen.add(value).size === size) return 4
    if (depth < MAX_DEPTH) return 4 + this.#object(value, depth + 1)
    this.tooDeep = true
    return 0
  }

  #object(value: object, depth: number): number {
    if (Array.isArray(value)) {
      // The count differs for an array with holes, or with fields of its own as a RegExp's match has.
      const items = Object.values(value)
      return items.length === value.length ? this.#list(items, depth) : this.#fields(value, depth)
    }
    if (Object.getPrototypeOf(value) === Object.prototype) return this.#fields(value, depth)
    const kind = kindOf(value)
    if (isTransferable(kind)) this.transferable.push(value)
    switch (kind) {
      case 'Object':
        // An iterator has no class of its own, and differs from an app's object only by its tag.
        this.#doubtful ||= typeOf(value) !== 'Object'
        return this.#fields(value, depth)
      case 'Map':
      case 'Set':
        return this.#list(contentsOf(value, kind), depth)
      case 'Date':
      case 'Number':
      case 'Boolean':
        return 8
      case 'String':
      case 'BigInt':
        return this.#value(value.valueOf(), depth)
      case 'RegExp':
        return textBytes((value as RegExp).source)
      case 'View':
      case 'ArrayBuffer':
      case 'SharedArrayBuffer':
        return this.#binary(value as ArrayBuffer, depth)
      case 'Error':
        return this.#error(value as AggregateError, depth)
      default:
        return this.#host(value, kind)
    }
  }

  #fields(value: object, depth: number): number {
    let bytes = 0
    for (const field in value) {
      // V8 makes this form, unlike `Object.hasOwn`, free inside a `for…in`.
      if (Object.prototype.hasOwnProperty.call(value, field))
        bytes += textBytes(field) + this.#value(value[field as never], depth)
    }
    return bytes
  }

  #list(items: unknown[], depth: number): number {
    let bytes = 0
    for (const item of items) bytes += this.#value(item, depth)
    return bytes
  }

  /** An `ArrayBuffer`'s bytes are counted last, when all of its views are known. */
  #binary(part: ArrayBuffer | ArrayBufferView, depth: number): number {
    const buffer = bufferOf(part)
    const shared = kindOf(buffer) === 'SharedArrayBuffer'
    this.unstorable ||= shared || isDetached(part)
    if (!shared) return 4
    return part === buffer ? part.byteLength : this.#value(buffer, depth - 1)
  }

  #error({ message, stack, cause, errors }: AggregateError, depth: number): number {
    this.#doubtful = true
    // Engines differ in which of these they keep, so all count, and the trial says whether they can be stored.
    const { unstorable } = this
    const bytes = this.#list([message, stack, cause, errors], depth)
    this.unstorable = unstorable
    return bytes
  }

  #host(value: object, kind: string): number {
    this.fragile = true
    this.unstorable ||= kind !== 'Blob' && kind !== 'File' && !clones(value)
    return HOST_BYTES + contentBytes(value, kind)
  }
}

export const measure = (value: unknown): Measurement => new Walk(value)
