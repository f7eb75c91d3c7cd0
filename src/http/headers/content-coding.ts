import { readBytes, type Body } from '../body/body.js'
import { splitNames } from './list.js'

const DECODED = ['gzip', 'x-gzip', 'deflate', 'br', 'zstd', 'dcb', 'dcz']
const ZSTD_MAGIC = [0x28, 0xb5, 0x2f, 0xfd]

/** Whether `fetch` has undone a `Content-Encoding`. It undoes all the codings listed, or none if one is unknown to it. */
export async function wasDecoded(contentEncoding: string | null, body: Body): Promise<boolean> {
  const codings = splitNames(contentEncoding).filter(coding => coding !== 'identity')
  if (!codings.length || !codings.every(coding => DECODED.includes(coding))) return false
  if (codings.at(-1) !== 'zstd') return true
  // Only some browsers know this one.
  const start = await readBytes(body, 0, ZSTD_MAGIC.length)
  return !ZSTD_MAGIC.every((byte, i) => start[i] === byte)
}
