import { MISSING } from '../disk/model.js'
import type { Key } from '../util/key.js'
import { toList } from './arguments.js'
import type { Core } from './core.js'
import { isFresh, isServed, toEntry, type Tier } from './freshness.js'
import { valueOf, type Item } from './item.js'
import { find, lookup, type Found, type Mode } from './lookup.js'
import { checkCall, type Method } from './options/calls.js'
import type { Entry, GetOptions, Lookup } from './types/entry.js'
import type { TabCache } from './types/tab-cache.js'

type Reading = Pick<
  TabCache,
  'getSync' | 'get' | 'getMany' | 'peek' | 'has' | 'getEntry' | 'peekEntry' | 'lookup' | 'mtime'
>
type Options = GetOptions<unknown> | undefined

/** The methods that read one key, or a list of them. */
export function reading(core: Core): Reading {
  const { settings, memory, coherence } = core

  const serve = (item: Item | null | undefined, tier: Tier, options: Options): unknown => {
    if (!item || !isServed(settings, item, options, tier)) return void core.counts.misses++
    core.served(item.key, tier)
    return valueOf(settings, item)
  }

  const getSlowly = async (key: Key, options: Options): Promise<unknown> => {
    core.check([key])
    const pending = core.whole(core.pending.get(key))
    if (pending !== undefined) return serve(pending, 'memory', options)
    const { item, tier } = await lookup(core, key, 'use')
    return serve(item, tier, options)
  }

  const get = async (method: Method, key: Key, options: Options): Promise<unknown> => {
    checkCall(method, options)
    // A key that is in memory was checked on its way in.
    const item = coherence.isCurrent && core.whole(memory.get(key))
    return item ? serve(item, 'memory', options) : await getSlowly(key, options)
  }

  const look = async <T>(
    method: Method,
    key: Key,
    options: unknown,
    mode: Mode,
    then: (found: Found) => T,
  ): Promise<T> => {
    checkCall(method, options)
    core.check([key])
    return find(core, key, mode, then)
  }

  const freshItem = ({ item, tier }: Found, options: Options): Item | undefined =>
    item && isServed(settings, item, options, tier) ? item : undefined

  const entryOf = ({ item, tier }: Found, options: Options): Entry<unknown> | undefined =>
    item?.value === undefined
      ? undefined
      : toEntry(settings, item, tier, !isFresh(settings, item, options, tier))

  const serveEntry = (found: Found, options: Options): Entry<unknown> | undefined => {
    const entry = entryOf(found, options)
    if (entry) core.served(entry.key, found.tier)
    else core.counts.misses++
    return entry
  }

  return {
    get: (key, options) => get('get', key, options),
    getSync(key, options) {
      checkCall('getSync', options)
      const item = !coherence.doubts && core.whole(memory.get(key))
      if (!item) core.check([key])
      return serve(item || core.whole(core.pending.get(key)), 'memory', options)
    },
    async getMany(keys, options) {
      const list = toList('keys', keys)
      core.check(list)
      checkCall('getMany', options)
      return Promise.all(list.map(key => get('getMany', key, options)))
    },
    peek: (key, options) =>
      look(
        'peek',
        key,
        options,
        'peek',
        found => freshItem(found, options) && valueOf(settings, found.item!),
      ),
    has: (key, options) => look('has', key, options, 'peek', found => !!freshItem(found, options)),
    getEntry: (key, options) => look('getEntry', key, options, 'use', found => serveEntry(found, options)),
    lookup: (key, options) =>
      look('lookup', key, options, 'use', (found): Lookup<unknown> => {
        const entry = serveEntry(found, options)
        if (entry) return { state: 'found', entry }
        const { reason } = core.status
        const noDisk = reason === 'disabled' || reason === 'unsupported'
        return found.error && !noDisk ? { state: 'unavailable', error: found.error } : { state: 'absent' }
      }),
    peekEntry: (key, options) => look('peekEntry', key, options, 'peek', found => entryOf(found, options)),
    mtime: (key, ignored?: unknown) =>
      look('mtime', key, ignored, 'meta', ({ item }) =>
        item && !(item.flags & MISSING) ? item.mtime : undefined,
      ),
  }
}
