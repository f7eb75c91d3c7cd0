import { afterAll, MISSING, type Meta } from '../disk/model.js'
import { noop } from '../util/async.js'
import { checkNumber } from '../util/check.js'
import { keysOf, type Key } from '../util/key.js'
import { toList } from './arguments.js'
import { isReadable } from './codec.js'
import type { Core } from './core.js'
import { isPastTtl, toInfo } from './freshness.js'
import { find } from './lookup.js'
import { checkCall } from './options/calls.js'
import type { ListOptions, TabCache } from './types/tab-cache.js'

/** How much `entries` reads ahead. */
const AHEAD_ENTRIES = 256
const AHEAD_BYTES = 2 ** 20

/** The methods that pass over many entries. */
export function listing(
  core: Core,
  peek: TabCache['peek'],
): Pick<TabCache, 'keys' | 'list' | 'entries' | 'warm'> {
  const { settings, memory, pending, disk } = core

  /** The entries after all earlier calls and before any later one, least recently used first. */
  const snapshot = async (options?: ListOptions): Promise<Meta[]> => {
    core.check([])
    const { prefix, tag } = options ?? {}
    const wanted = (entry: Meta): boolean =>
      !(entry.flags & MISSING) &&
      isReadable(settings, entry) &&
      (tag === undefined || entry.tags.includes(tag)) &&
      (prefix === undefined || (typeof entry.key === 'string' && entry.key.startsWith(prefix)))
    const before = [...memory.values()]
    return new Promise(resolve =>
      disk.barrier(() => {
        // Later calls have changed memory already.
        const covered = before.filter(
          item => pending.get(item.key) !== undefined || !afterAll(item, pending.filters()),
        )
        const items = [...covered, ...memory.values()].filter(item => item.unsaved || disk.outage)
        const held = new Map(items.map(item => [item.key, item]))
        resolve([...disk.entries().filter(entry => !held.has(entry.key)), ...held.values()].filter(wanted))
      }),
    )
  }

  const mostRecent = async (count: number): Promise<Key[]> => {
    checkNumber('count', count)
    const entries = await snapshot()
    const keys: Key[] = []
    for (let room = memory.maxSize; keys.length < Math.min(count, memory.maxEntries) && entries.length;) {
      const { key, size } = entries.pop()!
      if (size > room) continue
      room -= size
      keys.push(key)
    }
    return keys.reverse()
  }

  return {
    async keys(options) {
      checkCall('keys', options)
      return keysOf(await snapshot(options))
    },
    async list(options) {
      checkCall('list', options)
      return (await snapshot(options)).map(entry =>
        toInfo(entry, memory.has(entry.key) ? 'memory' : 'disk', isPastTtl(settings, entry)),
      )
    },
    async *entries(options) {
      checkCall('entries', options)
      const entries = await snapshot(options)
      for (let next = 0; next < entries.length;) {
        const keys: Key[] = []
        for (
          let bytes = 0;
          next < entries.length && keys.length < AHEAD_ENTRIES && bytes < AHEAD_BYTES;
          next++
        ) {
          keys.push(entries[next].key)
          bytes += entries[next].size
        }
        const values = await Promise.all(keys.map(key => peek(key)))
        const { changes } = core.fences
        for (const [i, key] of keys.entries()) {
          // The loop's body may have changed what was read ahead.
          const value = core.fences.changes === changes ? values[i] : await peek(key)
          if (value !== undefined) yield [key, value]
        }
      }
    },
    async warm(which = Infinity, ignored?: unknown) {
      checkCall('warm', ignored)
      const keys = typeof which === 'number' ? await mostRecent(which) : [...new Set(toList('keys', which))]
      core.check(keys)
      await Promise.all(keys.map(async key => find(core, key, 'use', noop)))
      return keys.filter(key => memory.peek(key)?.value !== undefined).length
    },
  }
}
