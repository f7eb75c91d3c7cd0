// Stores the answers to range requests. Each 206 is an entry of its own, until those of one version add up to the whole.
import type { CacheTransaction, TabCache } from '../../index.js'
import { sizeOfBody, type Body } from '../body/body.js'
import { concatenate } from '../body/spool.js'
import { formatContentRange, parseContentRange, type ByteRange, type ContentRange } from '../headers/range.js'
import { strongValidator } from '../policy/conditions.js'
import { fieldOf } from '../policy/fields.js'
import type { Keys } from './keys.js'
import { NO_CONTENT, type StoredEntry, type StoredResponse } from './stored-response.js'

type Cache = TabCache<StoredResponse, string>
type Transaction = CacheTransaction<StoredResponse, string>

/** What a part's key says of it. Parts of one `version` have the same validator, size and variant. */
interface Part extends ContentRange {
  key: string
  version: string
}

/** A part without its first `skip` bytes. */
interface Piece {
  part: Part
  skip: number
}

/**
 * Which key a range request's answer belongs under is known only at its end. So its load stores this stand-in under a
 * key of its own, where any removal or invalidation made meanwhile reaches it, and `Parts.redeem` swaps it for the answer.
 */
export function receiptFor(stored: StoredResponse): StoredResponse {
  return { ...stored, body: new ArrayBuffer(0), contentMtime: NO_CONTENT }
}

export function receiptKey(key: string, id: number): string {
  return `${partPrefix(key)}pending:${id}`
}

/** The range of the whole that a stored 206 holds. */
export function rangeOfPart({ headers }: StoredResponse): ContentRange {
  return parseContentRange(fieldOf(headers, 'content-range'))!
}

/** The entries of `pieces` as one part, with the head of the newest (RFC 9110 §15.3.7.3). */
export function asOnePart(pieces: Piece[], entries: StoredEntry[]): StoredEntry {
  if (entries.length === 1) return entries[0]
  const newest = entries.reduce((a, b) => (a.mtime > b.mtime ? a : b))
  const body = new Blob(pieces.map(({ skip }, i) => entries[i].value.body.slice(skip)))
  const [{ part, skip }] = pieces
  const start = part.start + skip
  const headers = new Headers(newest.value.headers)
  headers.set('content-range', formatContentRange({ start, end: start + body.size }, part.size))
  return { ...newest, value: { ...newest.value, headers: [...headers], body } }
}

/** A 206 as the 200 that it is once `body` is all of the resource (RFC 9110 §15.3.7.3). */
function asWhole<T extends Pick<StoredResponse, 'headers'>>(part: T, body: Body): T {
  const fields = part.headers.filter(([name]) => name !== 'content-range' && name !== 'content-length')
  const headers = [...fields, ['content-length', String(sizeOfBody(body))]]
  return { ...part, status: 200, statusText: 'OK', headers, body }
}

/** In each method, `key` is where the whole response belongs. */
export class Parts {
  readonly #cache: Cache
  readonly #keys: Keys

  constructor(cache: Cache, keys: Keys) {
    this.#cache = cache
    this.#keys = keys
  }

  /** For each version whose parts hold all of the range that `rangeFor` picks from its size: the pieces that do. */
  async holding(key: string, rangeFor: (size: number) => ByteRange | undefined): Promise<Piece[][]> {
    const parts = await this.#list(key)
    const sizes = new Map(parts.map(part => [part.version, part.size]))
    return [...sizes].flatMap(([version, size]) => {
      const wanted = rangeFor(size)
      const pieces =
        wanted &&
        piecesOf(
          parts.filter(part => part.version === version),
          wanted,
        )
      return pieces ? [pieces] : []
    })
  }

  /** Stores a whole response or a part, unless its receipt has been removed or invalidated. */
  async redeem(key: string, stored: StoredResponse, tags: readonly string[]): Promise<void> {
    const receipt = receiptKey(key, stored.id)
    const part = stored.status === 206 ? this.#describe(key, stored) : undefined
    const others = await this.#list(key)
    const pinned = (await this.#cache.peekEntry(key))?.pinned
    await this.#cache.transaction(async tx => {
      const valid = await tx.get(receipt)
      tx.delete(receipt)
      if (!valid) return
      for (const other of others) if (!part || supersedes(part, other)) tx.delete(other.key)
      if (part) tx.set(part.key, { ...stored, contentMtime: NO_CONTENT }, { tags })
      else if (await isNewest(tx, key, stored)) tx.set(key, stored, { tags, pinned })
    })
    if (part) await this.#join(key, part, tags, pinned)
  }

  /** Swaps the parts for the whole response, if they cover it. Its head is that of the part that came `last`. */
  async #join(key: string, last: Part, tags: readonly string[], pinned: boolean | undefined): Promise<void> {
    const parts = (await this.#list(key)).filter(part => part.version === last.version)
    const pieces = piecesOf(parts, { start: 0, end: last.size })
    if (!pieces) return
    await this.#cache.transaction(async tx => {
      const head = await tx.get(last.key)
      // An invalidated part still holds the bytes of its version.
      const values = await Promise.all(pieces.map(({ part }) => tx.get(part.key, { allowStale: true })))
      if (!head || values.includes(undefined)) return
      const body = await concatenate(pieces.map(({ skip }, i) => values[i]!.body.slice(skip)))
      for (const part of parts) tx.delete(part.key)
      const whole = { ...asWhole(head, body), contentMtime: undefined }
      if (await isNewest(tx, key, whole)) tx.set(key, whole, { tags, pinned })
    })
  }

  #describe(key: string, stored: StoredResponse): Part {
    const { start, end, size } = rangeOfPart(stored)
    const validator = strongValidator(stored.headers, stored.freshness.responseTime)
    const version = this.#keys.conceal(JSON.stringify([validator, size, stored.selector, stored.finalUrl]))
    return { key: `${partPrefix(key)}${version}:${start}-${end}/${size}`, version, start, end, size }
  }

  async #list(key: string): Promise<Part[]> {
    const prefix = partPrefix(key)
    return (await this.#cache.keys({ prefix })).flatMap(key => {
      const [, version, start, end, size] = /^(\w+):(\d+)-(\d+)\/(\d+)$/.exec(key.slice(prefix.length)) ?? []
      return version ? { key, version, start: Number(start), end: Number(end), size: Number(size) } : []
    })
  }
}

/** With ` vary=` in it, a part's key would be taken for that of a variant. */
function partPrefix(key: string): string {
  return `${key.replace(' vary=', ' variant=')} part=`
}

function supersedes(part: Part, other: Part): boolean {
  return part.version !== other.version || (part.start <= other.start && other.end <= part.end)
}

/** Range requests do not take turns, so one that was sent later may have been stored sooner. */
async function isNewest(tx: Transaction, key: string, { freshness }: StoredResponse): Promise<boolean> {
  const current = await tx.get(key)
  return !current || current.freshness.requestTime <= freshness.requestTime
}

/** The fewest pieces that cover a range when put end to end; `undefined` if there is a gap. */
function piecesOf(parts: Part[], { start, end }: ByteRange): Piece[] | undefined {
  const furthestFirst = [...parts].sort((a, b) => b.end - a.end)
  const pieces: Piece[] = []
  let covered = start
  while (covered < end) {
    const part = furthestFirst.find(part => part.start <= covered && covered < part.end)
    if (!part) return undefined
    pieces.push({ part, skip: covered - part.start })
    covered = part.end
  }
  return pieces
}
