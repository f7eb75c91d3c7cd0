// Deep copies that, unlike `structuredClone`, keep classes and functions, and trim views.
import { noop } from '../../util/async.js'
import {
  clones,
  contentsOf,
  fieldsOf,
  isBuiltIn,
  isObject,
  kindOf,
  objectsIn,
  prototypeOf,
  sourceOf,
} from './kinds.js'
import { copyPlain, NOT_PLAIN } from './plain.js'
import { bufferOf, bufferUses, copyBuffer, isDetached } from './views.js'

/** The kinds whose contents `fill` can read and write. */
const CONTAINERS = new Set(['Object', 'Array', 'Map', 'Set', 'Error', 'Date'])
/** Browser objects that can be edited or emptied, and that the browser can copy. */
const CLONED = /^(ImageData|ImageBitmap|DOM(Rect|Point|Matrix|Quad))$/
/** Kinds that are copied with their buffers, or that there is no editing. */
const HARMLESS =
  /^(View|ArrayBuffer|Blob|File|FileList|CryptoKey|DOMException|RegExp|String|Number|Boolean|BigInt)$/
/** A `#field`, or `this` being handed to something, as to the `WeakMap` that a compiler turns one into. */
const HIDDEN_STATE = /\.#|\bthis\s*[,);]/
/** Uses of `this` that hide nothing. They are cut out first, since Safari before 16.4 has no lookbehind. */
const OPEN_USES = /(return |Object\.assign\()this\b(?!\.)/g

const hidesState = (source: string): boolean => HIDDEN_STATE.test(source.replace(OPEN_USES, ''))

const openClasses = new WeakMap<object, boolean>()

/** Whether a class keeps all of its state in fields. Nothing but its source can tell. */
function isOpenClass(prototype: object | null): boolean {
  if (prototype === null || prototype === Object.prototype) return true
  let open = openClasses.get(prototype)
  if (open === undefined) {
    const source = sourceOf(prototype)
    open =
      isBuiltIn(prototype) ||
      (source !== undefined && !hidesState(source) && isOpenClass(prototypeOf(prototype)))
    openClasses.set(prototype, open)
  }
  return open
}

/** Whether an object has state that a copy would lack, so that only the object itself will do. */
function isOpaque(object: object, isOnlyRead: boolean): boolean {
  const kind = kindOf(object)
  if (!CONTAINERS.has(kind)) return !CLONED.test(kind) && !HARMLESS.test(kind)
  if (!isOpenClass(prototypeOf(object))) return true
  // An object's own functions may be bound to it, and would go on working on it from a copy. Reading it so is harmless.
  const isTied = (field: unknown): boolean =>
    typeof field === 'function' && (!isOnlyRead || hidesState(String(field)))
  return kind !== 'Array' && fieldsOf(object).some(isTied)
}

function emptyOfKind(kind: string): object {
  return kind === 'Object' ? {} : new (Reflect.get(globalThis, kind) as new () => object)()
}

function emptyLike(object: object, kind: string): object {
  return Object.setPrototypeOf(emptyOfKind(kind), prototypeOf(object)) as object
}

type Translate = (part: unknown) => unknown
const same: Translate = part => part

/** Gives `target` what `source` holds other than in fields. */
function fillContents(target: object, source: object, translate: Translate): void {
  const kind = kindOf(source)
  if (kind === 'Date') Date.prototype.setTime.call(target, (source as Date).getTime())
  else if (kind === 'Error') Reflect.set(target, 'stack', (source as Error).stack)
  else if (kind === 'Map') {
    const contents = contentsOf(source, kind).map(translate)
    Map.prototype.clear.call(target)
    for (let i = 0; i < contents.length; i += 2) Map.prototype.set.call(target, contents[i], contents[i + 1])
  } else if (kind === 'Set') {
    Set.prototype.clear.call(target)
    for (const part of contentsOf(source, kind)) Set.prototype.add.call(target, translate(part))
  }
}

/** With `readGetters`, a getter's result takes its place, as in a structured clone. */
function fill(target: object, source: object, translate: Translate, readGetters = false): void {
  fillContents(target, source, translate)
  if (Array.isArray(source)) {
    Reflect.set(target, 'length', source.length)
    if (Object.values(source).length === source.length && !source.includes(undefined)) {
      for (let i = 0; i < source.length; i++) Reflect.set(target, i, translate(source[i]))
      return
    }
  }
  for (const name of Reflect.ownKeys(source)) {
    if (name === 'length' && Array.isArray(source)) continue
    if (name === 'stack' && kindOf(source) === 'Error') continue
    const field = Object.getOwnPropertyDescriptor(source, name)!
    const { enumerable } = field
    if ('value' in field || (readGetters && enumerable)) {
      const value = translate(source[name as never])
      // Assigning is faster, but would run an inherited setter such as `__proto__`.
      if (enumerable && (Object.hasOwn(target, name) || !(name in target))) Reflect.set(target, name, value)
      else Reflect.defineProperty(target, name, { value, enumerable, writable: true, configurable: true })
    } else Reflect.defineProperty(target, name, field)
  }
}

function copyObjects(root: unknown, objects: object[], asStored: boolean): unknown {
  const copies = new Map<unknown, object>(bufferUses(objects).flatMap(copyBuffer))
  const containers: object[] = []
  for (const object of objects) {
    const kind = kindOf(object)
    if (CONTAINERS.has(kind)) {
      containers.push(object)
      // A clone keeps no class but an error's.
      copies.set(object, asStored && kind !== 'Error' ? emptyOfKind(kind) : emptyLike(object, kind))
    } else if (CLONED.test(kind) && clones(object)) copies.set(object, structuredClone(object))
  }
  const translate: Translate = part => (isObject(part) ? (copies.get(part) ?? part) : part)
  for (const object of containers) fill(copies.get(object)!, object, translate, asStored)
  return translate(root)
}

/**
 * A copy that serves as the value does. `shared` are the opaque objects and their parts, which both hold.
 *
 * @param isOnlyRead Whether the copy will not take the value's place, as with the one that `serialize` is given.
 */
export function copy(value: unknown, isOnlyRead = false): { value: unknown; shared: Set<object> } {
  const plain = copyPlain(value)
  if (plain !== NOT_PLAIN) return { value: plain, shared: new Set() }
  const objects = [...objectsIn([value])]
  const shared = objectsIn(objects.filter(object => isOpaque(object, isOnlyRead)))
  // Views that share a buffer go on sharing it.
  const sharedBuffers = new Set([...shared].map(bufferOf))
  for (const object of objects) if (sharedBuffers.has(bufferOf(object))) shared.add(object)
  const own = shared.size ? objects.filter(object => !shared.has(object)) : objects
  return { value: copyObjects(value, own, false), shared }
}

/** A copy that is stored as the value would be now, whatever happens to the value from here on. */
export function copyToStore(value: unknown): unknown {
  return copyObjects(value, [...objectsIn([value], Object.values)], true)
}

function snapshotBytes(part: ArrayBuffer | ArrayBufferView): () => void {
  const bytes = ArrayBuffer.isView(part)
    ? new Uint8Array(part.buffer, part.byteOffset, part.byteLength)
    : new Uint8Array(part, 0, part.byteLength)
  const before = bytes.slice()
  return () => {
    if (!isDetached(bytes)) bytes.set(before)
  }
}

/** Notes what can be seen of an object, one level deep. Returns a function that puts it back. */
export function snapshot(object: object): () => void {
  const kind = kindOf(object)
  if (bufferUses([object]).length) return snapshotBytes(object as ArrayBuffer)
  if (!CONTAINERS.has(kind)) return noop
  const before = emptyOfKind(kind)
  fill(before, object, same)
  return () => {
    for (const name of Object.keys(object)) {
      if (!Object.hasOwn(before, name)) Reflect.deleteProperty(object, name)
    }
    fill(object, before, same)
  }
}
