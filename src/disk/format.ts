// The rows as IndexedDB holds them; docs/storage-format.md is the specification.
// Rows are input: each decoder checks the whole shape, and gives `undefined` for a damaged one.
import { CacheError } from '../errors.js'
import { isKey, keysOf, type Key } from '../util/key.js'
import { isListOf, isString } from '../util/shape.js'
import { diskEntry, NO_TAGS, REASONS } from './model.js'
import type { Commit, DiskEntry, DiskLimits, Version } from './model.js'

export const FORMAT = 1
export const STORES = ['journal', 'pages', 'chunks'] as const
export type Store = (typeof STORES)[number]

/** Strings sort after numbers, so one range request reads the journal's tail and the head with it. */
export const HEAD = 'head'

/**
 * A full disk takes deletes but no journal row. A deletion made that way removes this row too, and so tells
 * every context that the journal is not the whole story. The next commit puts it back.
 */
export const SEAL = 'complete'

/** A directory of more chunks than this is slow enough to load that new entries are committed ahead of it. */
export const QUICK_CHUNKS = 4

export const databaseName = (name: string): string => `tabcache:${name}`

export interface Head {
  format: number
  /** Random, and new after every clear or rebuild. */
  identity: number
  /** When the last change that the journal does not show was made: a clear, or the checkpoint's last commit. */
  time: number
  /** The position that the chunks describe, with the directory's state there. */
  checkpoint: number
  chunks: number
  entries: number
  nextPage: number
  limits: DiskLimits
  /** The journal holds every row after this position. */
  floor: number
  /**
   * The entries' bytes at a checkpoint of more than `QUICK_CHUNKS`. The first release knows nothing of it, and hands
   * it on unchanged with a later checkpoint, so it names the one that it is true of.
   */
  bytesAt?: [checkpoint: number, bytes: number]
}

/** The bytes of the head's entries, if it says. */
export function bytesOf({ entries, checkpoint, bytesAt }: Head): number | undefined {
  if (entries === 0) return 0
  return isListOf(bytesAt, isCount) && bytesAt[0] === checkpoint ? bytesAt[1] : undefined
}

export interface Page {
  keys: Key[]
  values: unknown[]
}

/** Entries in columns, which clone several times faster than objects do. */
interface Table {
  keys: Key[]
  numbers: number[]
  labels: [Version, ...string[]][]
}

const COLUMNS = 7
const SILENT = 8

type Untrusted<T> = { [Field in keyof T]?: unknown } | null | undefined

const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0
const isNumber = (value: unknown): value is number => typeof value === 'number' && !Number.isNaN(value)
const isLimit = (value: unknown): value is number => isNumber(value) && value >= 1
const isLimits = (value: unknown): value is DiskLimits => isListOf(value, isLimit) && value.length === 2
const isLabel = (value: unknown): value is Table['labels'][0] =>
  Array.isArray(value) && isKey(value[0]) && isListOf(value.slice(1), isString)

/** A random number that is never 0. */
export const randomId = (): number => 1 + Math.floor(Math.random() * 2 ** 52)

export function emptyHead(limits: DiskLimits, time = -Infinity): Head {
  const identity = randomId()
  return {
    format: FORMAT,
    identity,
    time,
    checkpoint: 0,
    chunks: 0,
    entries: 0,
    nextPage: 1,
    limits,
    floor: 0,
  }
}

export const newerFormat = (cause?: unknown): CacheError =>
  new CacheError('newer-format', 'The database has a newer or foreign format, and is left as it is', {
    cause,
  })

export const isHead = (row: unknown): boolean => (row as Untrusted<Head>)?.format !== undefined

export function decodeHead(row: unknown): Head | undefined {
  const head = (row ?? {}) as Head
  if (isCount(head.format) && head.format > FORMAT) throw newerFormat()
  const { identity, checkpoint, chunks, entries, nextPage, floor } = head
  const whole =
    head.format === FORMAT &&
    [identity, checkpoint, chunks, entries, nextPage, floor].every(isCount) &&
    identity > 0 &&
    isLimits(head.limits) &&
    isNumber(head.time) &&
    floor <= checkpoint &&
    chunks <= entries
  return whole ? head : undefined
}

export function decodePage(row: unknown): Page | undefined {
  const { keys, values } = (row ?? {}) as Page
  return Array.isArray(keys) && Array.isArray(values) && keys.length === values.length
    ? (row as Page)
    : undefined
}

function encodeTable(entries: readonly DiskEntry[]): Table {
  const table: Table = { keys: [], numbers: [], labels: [] }
  const indexes = new Map<string, number>()
  let previous: DiskEntry | undefined
  let index = 0
  for (const entry of entries) {
    if (entry.tags !== previous?.tags || entry.version !== previous.version) {
      const label: Table['labels'][0] = [entry.version, ...entry.tags]
      const text = JSON.stringify(label)
      if (!indexes.has(text)) {
        indexes.set(text, table.labels.length)
        table.labels.push(label)
      }
      index = indexes.get(text)!
    }
    previous = entry
    table.keys.push(entry.key)
    table.numbers.push(
      entry.page,
      entry.pageBytes,
      entry.size,
      entry.flags,
      index,
      entry.mtime,
      entry.expires,
    )
  }
  return table
}

/** The first release could write a size below 0, for a `DOMRect`. That entry and those beside it are sound. */
const atLeastOne = (size: number): number => (size < 0 ? 1 : size)

function decodeTable(row: unknown): DiskEntry[] | undefined {
  const { keys, numbers, labels } = (row as Untrusted<Table>) ?? {}
  if (!isListOf(keys, isKey) || !isListOf(numbers, isNumber) || !isListOf(labels, isLabel)) return undefined
  if (numbers.length !== keys.length * COLUMNS) return undefined
  const tagLists = labels.map(label =>
    label.length > 1 ? Object.freeze(label.slice(1) as string[]) : NO_TAGS,
  )
  const entries: DiskEntry[] = []
  for (const key of keys) {
    const at = entries.length * COLUMNS
    const page = numbers[at]
    const pageBytes = atLeastOne(numbers[at + 1])
    const size = atLeastOne(numbers[at + 2])
    const flags = numbers[at + 3]
    const label = numbers[at + 4]
    const mtime = numbers[at + 5]
    const expires = numbers[at + 6]
    const tags = tagLists[label]
    if (!(tags && isCount(page) && isCount(pageBytes) && isCount(size) && isCount(flags) && isFinite(mtime)))
      return
    entries.push(
      diskEntry({ key, mtime, expires, size, flags, version: labels[label][0], tags }, page, pageBytes),
    )
  }
  return entries
}

/** A share of the directory. `ranks` gives each entry's place in the whole, least recently used first. */
export const encodeChunk = (entries: DiskEntry[], ranks: number[]): object => ({
  ...encodeTable(entries),
  ranks,
})

export function decodeChunk(row: unknown): [entries: DiskEntry[], ranks: number[]] | undefined {
  const entries = decodeTable(row)
  const ranks = entries && (row as { ranks: unknown }).ranks
  return entries && isListOf(ranks, isCount) && ranks.length === entries.length ? [entries, ranks] : undefined
}

export function encodeCommit(commit: Commit): object {
  return {
    ...commit,
    removed: keysOf(commit.removed),
    reasons: commit.removed.map(({ reason, silent }) => REASONS.indexOf(reason) + (silent ? SILENT : 0)),
    amended: encodeTable(commit.amended),
    written: encodeTable(commit.written),
  }
}

export function decodeCommit(row: unknown, position: number): Commit | undefined {
  const fields = (row as Untrusted<Commit & { reasons: never }>) ?? {}
  const { removed: keys, reasons, expiredKeys = [], expiredTags = [] } = fields
  const amended = decodeTable(fields.amended)
  const written = decodeTable(fields.written)
  const whole =
    fields.position === position &&
    typeof fields.reseals === 'boolean' &&
    isNumber(fields.time) &&
    isCount(fields.token) &&
    isCount(fields.nextPage) &&
    isLimits(fields.limits) &&
    isListOf(keys, isKey) &&
    isListOf(reasons, isCount) &&
    reasons.length === keys.length &&
    reasons.every(code => REASONS[code % SILENT]) &&
    [fields.used, fields.fenced, expiredKeys].every(list => isListOf(list, isKey)) &&
    [fields.tags, expiredTags, fields.prefixes].every(list => isListOf(list, isString))
  if (!whole || !amended || !written) return undefined
  const removed = keys.map((key, i) => ({
    key,
    reason: REASONS[reasons[i] % SILENT],
    silent: reasons[i] >= SILENT,
  }))
  return { ...(row as Commit), removed, amended, written, expiredKeys, expiredTags } as Commit
}
