import { isMissing, type Meta } from '../../disk/model.js'
import { noop } from '../../util/async.js'
import { checkNumber } from '../../util/check.js'
import type { Key } from '../../util/key.js'
import { inSlices } from '../../util/slices.js'
import { toList } from '../arguments.js'
import { checkCall } from '../options/calls.js'
import type { Parts } from '../parts.js'
import type { ListOptions, TabCache } from '../types/tab-cache.js'
import { isPastTtl, toInfo } from '../values/freshness.js'
import { isReadable } from '../values/versions.js'

/** How much `entries` reads ahead. */
const AHEAD_ENTRIES = 256
const AHEAD_BYTES = 2 ** 20

/** Splits entries into the groups that are read together. */
function* readAhead(entries: readonly Meta[]): Generator<Key[]> {
  let keys: Key[] = []
  let bytes = 0
  for (const { key, size } of entries) {
    keys.push(key)
    bytes += size
    if (keys.length < AHEAD_ENTRIES && bytes < AHEAD_BYTES) continue
    yield keys
    keys = []
    bytes = 0
  }
  yield keys
}

/** The methods that pass over many entries. */
export function listing(
  parts: Pick<Parts, 'settings' | 'status' | 'feed' | 'memory' | 'view'>,
  peek: TabCache['peek'],
): Pick<TabCache, 'keys' | 'list' | 'entries' | 'warm'> {
  const { settings, status, feed, memory, view } = parts

  /** What `map` makes of each entry as of the call, least recently used first. */
  const select = async <T>(options: ListOptions | undefined, map: (entry: Meta) => T): Promise<T[]> => {
    status.check()
    const { prefix, tag } = options ?? {}
    const hasPrefix = ({ key }: Meta): boolean =>
      prefix === undefined || (typeof key === 'string' && key.startsWith(prefix))
    const selected: T[] = []
    await inSlices(await view.list(tag), entry => {
      if (hasPrefix(entry) && !isMissing(entry) && isReadable(settings, entry)) selected.push(map(entry))
    })
    return selected
  }

  const mostRecent = async (count: number): Promise<Key[]> => {
    checkNumber('count', count)
    const entries = await select(undefined, entry => entry)
    const { maxEntries, maxBytes } = memory.usage
    const keys: Key[] = []
    let room = maxBytes
    for (const { key, size } of entries.reverse()) {
      if (keys.length >= Math.min(count, maxEntries)) break
      if (size > room) continue
      room -= size
      keys.push(key)
    }
    return keys.reverse()
  }

  return {
    async keys(options) {
      checkCall('keys', options)
      return select(options, entry => entry.key)
    },
    async list(options) {
      checkCall('list', options)
      return select(options, entry =>
        toInfo(entry, memory.peek(entry.key) ? 'memory' : 'disk', isPastTtl(settings, entry)),
      )
    },
    async *entries(options) {
      checkCall('entries', options)
      for (const keys of readAhead(await select(options, entry => entry))) {
        const values = await Promise.all(keys.map(key => peek(key)))
        const readAt = feed.number
        for (const [i, key] of keys.entries()) {
          // The loop's body may have changed what was read ahead.
          const value = feed.number === readAt ? values[i] : await peek(key)
          if (value !== undefined) yield [key, value]
        }
      }
    },
    async warm(which = Infinity, ignored?: unknown) {
      checkCall('warm', ignored)
      const keys = typeof which === 'number' ? await mostRecent(which) : [...new Set(toList('keys', which))]
      status.check(keys)
      await Promise.all(keys.map(async key => view.find(key, 'use', noop)))
      return keys.filter(key => view.heldNow(key, 'peek')?.value !== undefined).length
    },
  }
}
