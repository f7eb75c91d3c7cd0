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
