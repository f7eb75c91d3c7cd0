// What the change feed carries.
import type { Meta } from '../../disk/model.js'
import type { Key } from '../../util/key.js'
import type { Action, Scope } from '../../util/scope.js'
import type { ChangeSource, RemoveReason } from '../types/events.js'
import type { Item } from '../values/item.js'

/**
 * When a change took its place in the order. One from a `'call'` here did so at once. A `'commit'` of this
 * context's, or a `'remote'` one, did so on disk, at some time before it was heard of.
 */
export type Origin = 'call' | 'commit' | 'remote'

/** Something that outdates what was read of the keys it reaches. */
export type Alteration = { origin: Origin } & (
  | { type: 'write'; key: Key; entry: Meta; item?: Item; load?: object }
  /** A loader found no such resource. `load`, here and above, stands for the load that made the change. */
  | { type: 'absence'; key: Key; load?: object }
  | { type: 'invalidation'; action: Action; scope: Scope }
  /** The scope may have changed in any way. */
  | { type: 'doubt'; scope: Scope }
  /** The disk has answered for the first time, so what was read without it has no place in the order. */
  | { type: 'connection'; scope: Scope }
)

/** Something that outdates no value, but changes what a read would find. */
export type Shift =
  /** An entry left for want of room, or for its age. */
  | { type: 'eviction'; key: Key }
  /** The disk is back. */
  | { type: 'recovery'; scope: Scope }
  /** A value was decoded, which may have failed before. */
  | { type: 'decoding'; key: Key }

/** What a change came to, once it had settled. It reaches no key, and is for the app's listeners. */
export type Outcome = { source: ChangeSource } & (
  | { type: 'stored'; entries: readonly Meta[] }
  | { type: 'expired'; keys: Iterable<Key> }
  | { type: 'removed'; keys: Iterable<Key>; reason: RemoveReason }
  | { type: 'reset' }
)

export type Change = Alteration | Shift | Outcome

export const isAlteration = (change: Change): change is Alteration => 'origin' in change
