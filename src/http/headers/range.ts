import { splitList } from './list.js'

/** The bytes from `start` up to, not including, `end`. */
export interface ByteRange {
  start: number
  end: number
}

const MAX_RANGES = 16

/**
 * The satisfiable ranges of a `Range` field (RFC 9110 §14.1), for a body of `size` bytes. None means 416.
 * `undefined` means that the field is to be ignored: malformed, of another unit, or asking for too much.
 */
export function parseRange(value: string, size: number): ByteRange[] | undefined {
  const specs = /^bytes=/i.test(value) ? splitList(value.slice(6)) : []
  if (!specs.length || specs.length > MAX_RANGES) return undefined

  const ranges: ByteRange[] = []
  for (const spec of specs) {
    const [, first, last] = /^(\d*)-(\d*)$/.exec(spec) ?? []
    if (!first && !last) return undefined
    if (first && last && Number(last) < Number(first)) return undefined
    // A suffix of an empty body is satisfiable, but no Content-Range can describe it.
    if (!first && !size && Number(last)) return undefined
    const start = first ? Number(first) : Math.max(0, size - Number(last))
    const end = first && last ? Math.min(Number(last) + 1, size) : size
    if (start < end) ranges.push({ start, end })
  }
  return ranges.reduce((sum, { start, end }) => sum + end - start, 0) > size ? undefined : ranges
}

/** A range of a resource of `size` bytes. */
export interface ContentRange extends ByteRange {
  size: number
}

/** A 206's `Content-Range` (RFC 9110 §14.4); `undefined` if it is malformed or leaves the size open. */
export function parseContentRange(value: string | null): ContentRange | undefined {
  const match = /^bytes (\d{1,15})-(\d{1,15})\/(\d{1,15})$/i.exec(value ?? '')
  if (!match) return undefined
  const [start, last, size] = match.slice(1).map(Number)
  return start <= last && last < size ? { start, end: last + 1, size } : undefined
}

export function formatContentRange({ start, end }: ByteRange, size: number): string {
  return `bytes ${start}-${end - 1}/${size}`
}
