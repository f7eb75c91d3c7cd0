import { afterAll, type Meta, type Read } from '../disk/model.js'
import type { CacheError } from '../errors.js'
import type { Key } from '../util/key.js'
import { decode, isReadable, needsDecoding } from './codec.js'
import type { Core } from './core.js'
import type { Fence, Left } from './fences.js'
import type { Tier } from './freshness.js'
import { fromPage, toItem, type Item } from './item.js'

/** What a look-up found, fresh or stale. With `error`, the disk could not be asked. */
export interface Found {
  item?: Item
  tier: Tier
  error?: CacheError
  /** What the fence said when the item was read. Decoding takes time, in which it may change. */
  left?: Left
}

/** `'use'` brings the item into memory, `'peek'` leaves all as it is, and `'meta'` reads no value. */
export type Mode = 'use' | 'peek' | 'meta'

/**
 * The one path to the disk: catches up, then finds a key in memory, among the pending changes or in its page.
 * It answers as of the call. With a fence, which it arms, it answers as of the moment the disk does.
 */
export function lookup(core: Core, key: Key, mode: Mode, given?: Fence): Promise<Found> {
  const { settings, fences, pending, disk } = core
  const fence = given ?? fences.open(key)
  // Its owner may give up first, and a closed fence notices nothing.
  if (given) fence.users++
  let left: Left | undefined
  const before = core.memory.peek(key)
  const earlierFilters = pending.filters()
  const overtaken = (entry?: Meta): boolean => {
    fence.addTags(entry?.tags)
    return !given && fence.broken
  }

  return new Promise(resolve => {
    const finish = (item: Item | undefined, tier: Tier, error?: CacheError): void => {
      if (item && mode === 'use') {
        // Evictions break no such fence, so the directory is asked about them.
        const current = !fence.broken && disk.replica.directory?.entries.has(key) !== false
        if (tier === 'memory') core.memory.get(key)
        else if (current && core.held(key) === undefined) core.remember(item)
      }
      fences.close(fence)
      resolve({ item, tier, error, left })
    }

    const read: Read = {
      key,
      wants: entry =>
        mode !== 'meta' && isReadable(settings, entry) && (overtaken(entry) || core.held(key) === undefined),
      done: (error, found, stored) => {
        fence.armed = true
        left = fence.left
        fences.lookedAt = fences.changes
        const past = overtaken(found)
        const held = past ? (before?.unsaved ? core.whole(before) : undefined) : core.held(key)
        if (held !== undefined) {
          fence.addTags(held?.tags)
          return finish(held ?? undefined, 'memory')
        }
        const entry =
          found && isReadable(settings, found) && afterAll(found, past ? earlierFilters : pending.filters())
        if (!entry) return finish(undefined, 'disk', error)
        if (mode === 'meta' || !needsDecoding(settings, entry)) return finish(fromPage(entry, stored), 'disk')
        decode(core, entry, stored).then(
          value => {
            if (value !== undefined) fences.wakeBlank(key)
            finish(value === undefined ? undefined : toItem(entry, value), 'disk')
          },
          (invalid: CacheError) => {
            core.emit('error', invalid)
            finish(undefined, 'disk')
          },
        )
      },
    }
    // A pending value may be emptied before the answer, and the disk has its bytes only after its commit.
    if (pending.get(key)?.transferables) disk.barrier(() => disk.read(read))
    else disk.read(read)
  })
}

/** A look-up that memory answers where it can. `then` runs at once in that case, ahead of any later call. */
export function find<T>(core: Core, key: Key, mode: Mode, then: (found: Found) => T): T | Promise<T> {
  const item = core.trusted(key, mode === 'use')
  return item === undefined
    ? lookup(core, key, mode).then(then)
    : then({ item: item ?? undefined, tier: 'memory' })
}
