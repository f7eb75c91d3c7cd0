import { FLAGS, isPinned, markExpired, NO_TAGS, PAGE_BYTES, withAlone } from '../../disk/model.js'
import type { Meta, Put } from '../../disk/model.js'
import { CacheError } from '../../errors.js'
import { check, show } from '../../util/check.js'
import type { Key } from '../../util/key.js'
import { checkKey } from '../arguments.js'
import { checkArgument } from '../options/rules.js'
import type { Settings } from '../settings.js'
import type { SetOptions } from '../types/entry.js'
import { copy, copyToStore } from './copy.js'
import { MAX_DEPTH, measure, type Measurement } from './measure.js'
import { anyEmptied, findTransferables, toTransferables, type Transferables } from './transfers.js'
import { unstorable } from './unstorable.js'

/** About what an entry's directory record takes. */
const ENTRY_OVERHEAD = 48

/** An entry with its value, as this context holds it. Only this file changes one. */
export interface Item extends Put {
  /** `undefined` if the entry records that there is no such resource. */
  readonly value: unknown
  /** Written with `persist: false`. */
  readonly memoryOnly: boolean
  /** Whether the disk has it. */
  readonly saved: boolean
  /** Once a write of this context's has settled, its place in the outbox's order. Otherwise 0. */
  readonly turn: number
  /** The parts of `value` that a transfer would empty, if it has any. */
  readonly transferables: Transferables | undefined
  /** How often this very object has been edited and written again, which comparing values cannot show. */
  readonly edition: number
  /** `value` as a promise, once one has been asked for. */
  readonly promise: Promise<unknown> | undefined
}

type Editable = { -readonly [Field in keyof Item]: Item[Field] }

/** The one place that makes an `Item`, so that all have one shape. */
function newItem(meta: Meta, value: unknown, transferables?: Transferables): Editable {
  const { key, mtime, expires, size, flags, version, tags } = meta
  return {
    key,
    mtime,
    expires,
    size,
    flags,
    version,
    tags,
    value,
    stored: undefined,
    memoryOnly: false,
    saved: true,
    turn: 0,
    transferables,
    edition: 0,
    promise: undefined,
  }
}

/** The item for a value that `decode` gave. */
export const toItem = (meta: Meta, value: unknown): Item => newItem(meta, value, findTransferables(value))

/** The item for a value as its page holds it. Later reads share that page, so its buffers are not handed out. */
export function fromPage(meta: Meta, stored: unknown): Item {
  return findTransferables(stored) ? toItem(meta, copy(stored).value) : newItem(meta, stored)
}

/** Whether the app has transferred a part of an item's value, so that only the disk still has all of it. */
export function isEmptied(item: Item | null | undefined): boolean {
  return item?.transferables !== undefined && anyEmptied(item.transferables)
}

/** Sets what an item takes in the budgets. Throws if the measured form must, but cannot, be cloned. */
function weigh(settings: Settings, item: Editable, stored: unknown, mustClone: boolean): Measurement {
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
  if (found.fragile || found.bytes > PAGE_BYTES) item.flags = withAlone(item.flags)
  return found
}

/** Gives an item the form that goes to disk. Buffers are copied now, since they may be gone by the commit. */
export function setStored(settings: Settings, item: Editable, stored: unknown): Measurement {
  const found = weigh(settings, item, stored, true)
  item.stored = found.transferable.length ? copyToStore(stored) : stored
  return found
}

/** Records what became of a write. */
export function settleItem(item: Editable, turn: number, isCommitted: boolean): Item {
  item.stored = undefined
  item.saved = isCommitted && !item.memoryOnly
  item.turn = turn
  return item
}

export function expireItem(item: Editable, time: number): void {
  const { flags, expires } = markExpired(item, time)
  item.flags = flags
  item.expires = expires
}

export function setEdition(item: Editable, edition: number): Item {
  item.edition = edition
  return item
}

/** jsdom has no `structuredClone`. */
const clone = (value: unknown): unknown =>
  typeof structuredClone === 'function' ? structuredClone(value) : copyToStore(value)

/** `undefined` makes the record of a missing resource. The options have been checked. */
export function createItem(settings: Settings, key: Key, value: unknown, options?: SetOptions): Item {
  const mtime = settings.now()
  const memoryOnly = options?.persist === false
  const flagsOfValue = options?.pinned ? FLAGS.pinned : FLAGS.ordinary
  const flags = value === undefined ? FLAGS.missing : flagsOfValue
  const tags = options?.tags?.length ? Object.freeze([...new Set(options.tags)]) : NO_TAGS
  const ttl = options?.ttl ?? settings.ttl
  // The check of a call's options does not see a class's getters.
  if (tags.length) checkArgument('tags', tags)
  if (ttl !== settings.ttl) checkArgument('ttl', ttl)
  const expires = mtime + ttl
  // -0 is the same key as 0.
  const item = newItem(
    { key: key === 0 ? 0 : key, mtime, expires, size: 0, flags, version: settings.version, tags },
    value,
  )
  item.memoryOnly = memoryOnly
  item.saved = false
  if (settings.clone) {
    try {
      item.value = clone(value)
    } catch (cause) {
      // A value nested too deep gets its own error, before the search for a culprit overflows too.
      weigh(settings, item, value, true)
      throw unstorable(key, value, cause)
    }
  }
  const persists = !memoryOnly && settings.diskLimits !== false
  const found =
    persists && !settings.serialize
      ? setStored(settings, item, item.value)
      : weigh(settings, item, item.value, false)
  // Until `serialize` has run this is its input, which it is free to edit.
  if (persists && settings.serialize) item.stored = copy(item.value, true).value
  if (found.trimmable) {
    // The app's views would keep all of their buffers alive, and only a part was counted.
    item.value = copy(item.value).value
    item.transferables = findTransferables(item.value)
  } else item.transferables = toTransferables(found.transferable)
  return item
}

/** The options that an entry hands on to the value that is computed to replace it. */
export function inherited(item?: Item): SetOptions {
  return { tags: item?.tags, pinned: !!item && isPinned(item), persist: !item?.memoryOnly }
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
  settings.clone ? clone(item.value) : item.value

/** An item's value as a promise. Hits share one, since making it costs more than finding the item does. */
export function promiseOf(item: Editable): Promise<unknown> {
  item.promise ??= Promise.resolve(item.value)
  return item.promise
}
