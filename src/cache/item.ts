import { ALONE, MISSING, NO_TAGS, PAGE_BYTES, PINNED, type Meta, type Put } from '../disk/model.js'
import { CacheError } from '../errors.js'
import { check, show } from '../util/check.js'
import type { Key } from '../util/key.js'
import { checkKey } from './arguments.js'
import { type Settings } from './settings.js'
import { MAX_DEPTH, measure } from './values/measure.js'
import type { SetOptions } from './types/entry.js'
import { unstorable } from './values/unstorable.js'

/** Written with `persist: false`. The flag never reaches the disk. */
export const MEMORY_ONLY = 16
/** About what an entry's directory record takes. */
const ENTRY_OVERHEAD = 48

/** An entry with its value, as this context holds it. */
export interface Item extends Put {
  /** `undefined` if the entry records that there is no such resource. */
  value: unknown
  /** The disk does not have it. */
  unsaved: boolean
}

/** The one place that makes an `Item`, so that all have one shape. */
export function toItem(meta: Meta, value: unknown): Item {
  const { key, mtime, expires, size, flags, version, tags } = meta
  return { key, mtime, expires, size, flags, version, tags, value, stored: undefined, unsaved: false }
}

/** Sets what an item takes in the budgets and on disk. Throws if `stored` must, but cannot, be cloned. */
export function weigh(settings: Settings, item: Item, stored: unknown, mustClone: boolean): void {
  const { key } = item
  const found = measure(stored)
  if (mustClone && found.tooDeep) {
    throw new CacheError(
      'too-large',
      `Cannot store ${show(key)}: it is nested over ${MAX_DEPTH} levels deep`,
      { key },
    )
  }
  if (mustClone && found.unstorable) throw unstorable(key, stored)
  let size = found.bytes + ENTRY_OVERHEAD + (typeof key === 'string' ? key.length : 0)
  for (const tag of item.tags) size += tag.length
  if (settings.sizeOf && item.value !== undefined) {
    size = settings.sizeOf(item.value, key)
    check(
      Number.isFinite(size) && size >= 0 && size < 2 ** 50,
      'sizeOf()',
      size,
      'a finite number from 0',
      RangeError,
    )
  }
  item.size = Math.ceil(size) || 1
  item.stored = stored
  if (found.hasBlob || found.bytes > PAGE_BYTES) item.flags |= ALONE
}

/** `undefined` makes the record of a missing resource. The options have been checked. */
export function createItem(settings: Settings, key: Key, value: unknown, options?: SetOptions): Item {
  const mtime = settings.now()
  const memoryOnly = options?.persist === false
  const flags =
    (value === undefined ? MISSING : options?.pinned ? PINNED | ALONE : 0) | (memoryOnly ? MEMORY_ONLY : 0)
  const tags = options?.tags?.length ? Object.freeze([...new Set(options.tags)]) : NO_TAGS
  const expires = mtime + (options?.ttl ?? settings.ttl)
  // -0 is the same key as 0.
  const item = toItem(
    { key: key === 0 ? 0 : key, mtime, expires, size: 0, flags, version: settings.version, tags },
    value,
  )
  if (settings.clone) {
    try {
      value = item.value = structuredClone(value)
    } catch (cause) {
      // A value nested too deep gets its own error, before the search for a culprit overflows too.
      weigh(settings, item, value, true)
      throw unstorable(key, value, cause)
    }
  }
  weigh(settings, item, value, !(memoryOnly || settings.serialize || settings.diskLimits === false))
  return item
}

/** The options that an entry hands on to the value that is computed to replace it. */
export function inherited(item?: Item): SetOptions {
  const { tags, flags = 0 } = item ?? {}
  return { tags, pinned: !!(flags & PINNED), persist: !(flags & MEMORY_ONLY) }
}

/** Checks what a caller asks to write. */
export function checkEntry(key: Key, value: unknown): void {
  checkKey(key)
  if (value === undefined) {
    throw new CacheError('invalid-value', `Cannot store undefined under ${show(key)}; use null, or delete`, {
      key,
    })
  }
}

/** An item's value as a caller gets it. */
export const valueOf = (settings: Settings, item: Pick<Item, 'value'>): unknown =>
  settings.clone ? structuredClone(item.value) : item.value
