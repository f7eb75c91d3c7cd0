// Structured clone takes a view with the whole of its buffer. These functions take only the bytes that it shows.
import { kindOf, prototypeOf, typeOf } from './kinds.js'

type View = ArrayBufferView & { BYTES_PER_ELEMENT?: number }
type ViewClass = new (buffer: ArrayBuffer, offset: number, length: number) => View

/** A stretch of a buffer that overlapping views cover. */
interface Run {
  start: number
  end: number
  views: View[]
  /** Where it starts in the trimmed buffer. */
  offset: number
}

/** What one value needs of one buffer. */
export interface BufferUse {
  buffer: ArrayBuffer
  views: View[]
  bytes: number
  /** Absent if it needs all of the buffer. */
  runs?: Run[]
}

const elementSize = (view: View): number => view.BYTES_PER_ELEMENT ?? 1

export const isResizable = (buffer: ArrayBuffer): boolean => Reflect.get(buffer, 'resizable') === true

export const bufferOf = (part: object): object => (ArrayBuffer.isView(part) ? part.buffer : part)

/** Whether a buffer or view has lost its bytes: to a transfer, or to a resize that left the view out of bounds. */
export function isDetached(part: ArrayBuffer | View): boolean {
  try {
    if (part.byteLength > 0) return false
    // These throw for a detached part, and not for one that is merely empty.
    if (!ArrayBuffer.isView(part)) new Uint8Array(part)
    else if (typeOf(part) !== 'DataView') Uint8Array.prototype.at.call(part, 0)
    return false
  } catch {
    return true
  }
}

/** Lays the views' bytes end to end, with only the padding that keeps each view aligned. */
function pack(views: View[]): { runs: Run[]; bytes: number } {
  const runs: Run[] = []
  for (const view of [...views].sort((a, b) => a.byteOffset - b.byteOffset)) {
    const start = view.byteOffset
    const end = start + view.byteLength
    const last = runs.at(-1)
    if (last && start < last.end) {
      last.end = Math.max(last.end, end)
      last.views.push(view)
    } else runs.push({ start, end, views: [view], offset: 0 })
  }
  let bytes = 0
  for (const run of runs) {
    const alignment = run.views.reduce((most, view) => Math.max(most, elementSize(view)), 1)
    const padding = (run.start - bytes) % alignment
    run.offset = bytes + padding
    bytes = run.offset + run.end - run.start
  }
  return { runs, bytes }
}

/** The buffers behind a value's objects. Shared and detached ones, which cannot be stored, are left out. */
export function bufferUses(objects: Iterable<object>): BufferUse[] {
  const viewsOf = new Map<ArrayBuffer, View[]>()
  const heldDirectly = new Set<object>()
  for (const object of objects) {
    const buffer = bufferOf(object) as ArrayBuffer
    if (kindOf(buffer) !== 'ArrayBuffer' || isDetached(object as View)) continue
    if (!viewsOf.has(buffer)) viewsOf.set(buffer, [])
    if (object === buffer) heldDirectly.add(buffer)
    else viewsOf.get(buffer)!.push(object as View)
  }
  return [...viewsOf].map(([buffer, views]) => {
    const whole = { buffer, views, bytes: buffer.byteLength }
    if (heldDirectly.has(buffer)) return whole
    const packed = pack(views)
    return packed.bytes < whole.bytes ? { ...whole, ...packed } : whole
  })
}

/** Copies what is needed of a buffer, and pairs each original with its copy. */
export function copyBuffer({ buffer, views, bytes, runs }: BufferUse): [object, object][] {
  if (!runs && isResizable(buffer)) {
    // Only cloning can tell whether a view follows its buffer's length.
    const originals = [buffer, ...views]
    return structuredClone(originals).map((copy, i) => [originals[i], copy])
  }
  const target = new Uint8Array(bytes)
  const pairs: [object, object][] = [[buffer, target.buffer]]
  for (const run of runs ?? [{ start: 0, end: bytes, views, offset: 0 }]) {
    target.set(new Uint8Array(buffer, run.start, run.end - run.start), run.offset)
    for (const view of run.views) {
      const Class = Reflect.get(globalThis, typeOf(view)) as ViewClass
      const offset = run.offset + view.byteOffset - run.start
      const copy = new Class(target.buffer, offset, view.byteLength / elementSize(view))
      pairs.push([view, Object.setPrototypeOf(copy, prototypeOf(view)) as View])
    }
  }
  return pairs
}
