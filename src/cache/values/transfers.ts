// Transferring a buffer or an image empties it for everyone who holds it, the cache's memory included.
import { kindOf, objectsIn } from './kinds.js'
import { isPlain } from './plain.js'
import { bufferOf, isDetached } from './views.js'

const TRANSFERABLE = new Set(['View', 'ArrayBuffer', 'ImageData', 'ImageBitmap'])

/** The parts of a value that can be emptied, each with how much it held. */
export type Transferables = readonly (readonly [part: object, extent: number])[]

export const isTransferable = (kind: string): boolean => TRANSFERABLE.has(kind)

function extentOf(part: object): number {
  const kind = kindOf(part)
  if (kind === 'ImageBitmap') return (part as ImageBitmap).width
  const bytes = kind === 'ImageData' ? (part as ImageData).data : (part as ArrayBuffer)
  return isDetached(bytes) ? -1 : bytes.byteLength
}

/** `undefined` for no parts, so that most values cost one test. */
export function toTransferables(parts: readonly object[]): Transferables | undefined {
  if (!parts.length) return undefined
  // Each read checks these, and a thousand views may have one buffer.
  return [...new Set(parts.map(bufferOf))].map(part => [part, extentOf(part)])
}

export function findTransferables(value: unknown): Transferables | undefined {
  if (isPlain(value)) return undefined
  const parts: object[] = []
  for (const object of objectsIn([value])) if (isTransferable(kindOf(object))) parts.push(object)
  return toTransferables(parts)
}

/** Whether any part has since been transferred, closed or shrunk. */
export function anyEmptied(transferables: Transferables): boolean {
  return transferables.some(([part, extent]) => extentOf(part) < extent)
}
