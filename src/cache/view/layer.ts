import { markExpired, type Invalidation, type Meta } from '../../disk/model.js'
import type { Key } from '../../util/key.js'
import { spans, type Action, type Scope } from '../../util/scope.js'
import type { History } from '../changes/history.js'
import type { Item } from '../values/item.js'

/** What one call changes. Its invalidations apply before its items. */
export interface Mutation {
  items: readonly Item[]
  invalidations: readonly Invalidation[]
}

/** What a mutation depends on. It is dropped if any of these keys has changed since it was read. */
export type Basis =
  | { kind: 'transaction'; histories: readonly History[] }
  /** `askedAt` is when the loader was called. With `writeBehind` it shows at once, and later calls lie over it. */
  | { kind: 'load'; history: History; askedAt: number; writeBehind: boolean }

/** What a mutation does to one key, or to a tag, a prefix or everything. A write is a removal with an `item`. */
export interface Layer {
  /** The mutation's place in this context's order. */
  readonly turn: number
  readonly key: Key | undefined
  /** Present if `key` is not. */
  readonly scope: Scope | undefined
  action: Action
  time: number
  item: Item | undefined
  /** `'queued'` until the disk has answered. `'owed'` if it then failed, and has yet to be made good. */
  state: 'queued' | 'owed' | 'gone'
  /** Whether reads see it. They do not see a change that may yet conflict, or an owed value that may be outdated. */
  shown: boolean
  /** Whether it gives way to a commit of another context's that has not been heard of yet. */
  yields: boolean
  /** Once it is owed: its `time` by a clock that cannot be set. */
  uptime: number
}

export const reaches = (layer: Layer, key: Key, tags: readonly string[]): boolean =>
  layer.scope ? spans(layer.scope, key, tags) : layer.key === key

/** What is left of an entry under a layer that reaches it. */
export function under<T extends Meta>(entry: T, layer: Pick<Layer, 'action' | 'time'>): T | undefined {
  return layer.action === 'expire' ? markExpired(entry, layer.time) : undefined
}

/**
 * Whether another context wrote an entry after an owed change. A failed change has no place in the journal, so only
 * the clock can say. If the clock has been set since, it must say so by both the old setting and the new.
 */
export function isNewer({ mtime }: Meta, layer: Layer, now: number): boolean {
  return mtime > layer.time && mtime <= now && now - mtime < performance.now() - layer.uptime
}
