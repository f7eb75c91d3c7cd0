import { MISSING } from '../disk/model.js'
import type { Key } from '../util/key.js'
import type { Core } from './core.js'
import { isFresh, toEntry, type Tier } from './freshness.js'
import { valueOf, type Item } from './item.js'
import { find, lookup, type Found, type Mode } from './lookup.js'
import { checkCallOptions, toList } from './settings.js'
import type { Entry, ReadOptions } from './types/entry.js'
import type { TabCache } from './types/tab-cache.js'

type Reading = Pick<
  TabCache,
  'getSync' | 'get' | 'getMany' | 'peek' | 'has' | 'getEntry' | 'peekEntry' | 'mtime'
>
type Options = ReadOptions<unknown> | undefined

/** The methods that read one key, or a list of them. */
export function reading(core: Core): Reading {
  const { settings, memory, coherence } = core

  const serve = (item: Item | null | undefined, tier: Tier, options: Options): unknown => {
    if (item?.value === undefined || !isFresh(settings, item, options, tier)) return void core.counts.misses++
    core.served(item.key, tier)
    return valueOf(settings, item)
  }

  /** A key that is in memory was checked on its way in. */
  const fromMemory = (key: Key, options: Options): Item | undefined => {
    checkCallOptions(options)
    return memory.get(key)
  }

  const getSlowly = async (key: Key, options: Options): Promise<unknown> => {
    core.check([key], options)
    const pending = core.pending.get(key)
    if (pending !== undefined) return serve(pending, 'memory', options)
    const { item, tier } = await lookup(core, key, 'use')
    return serve(item, tier, options)
  }

  const get = async (key: Key, options?: Options): Promise<unknown> => {
    const item = coherence.isCurrent && fromMemory(key, options)
    return item ? serve(item, 'memory', options) : await getSlowly(key, options)
  }

  const look = async <T>(key: Key, options: Options, mode: Mode, then: (found: Found) => T): Promise<T> => {
    core.check([key], options)
    return find(core, key, mode, then)
  }

  const freshItem = ({ item, tier }: Found, options: Options): Item | undefined =>
    item?.value !== undefined && isFresh(settings, item, options, tier) ? item : undefined

  const entryOf = ({ item, tier }: Found, options: Options): Entry<unknown> | undefined =>
    item?.value === undefined
      ? undefined
      : toEntry(settings, item, tier, !isFresh(settings, item, options, tier))

  return {
    get,
    getSync(key, options) {
      const item = !coherence.doubts && fromMemory(key, options)
      if (!item) core.check([key], options)
      return serve(item || core.pending.get(key), 'memory', options)
    },
    async getMany(keys, options) {
      const list = toList('keys', keys)
      core.check(list, options)
      return Promise.all(list.map(key => get(key, options)))
    },
    peek: (key, options) =>
      look(key, options, 'peek', found => freshItem(found, options) && valueOf(settings, found.item!)),
    has: (key, options) => look(key, options, 'peek', found => !!freshItem(found, options)),
    getEntry: (key, options) =>
      look(key, options, 'use', found => {
        const entry = entryOf(found, options)
        if (entry) core.served(key, found.tier)
        else core.counts.misses++
        return entry
      }),
    peekEntry: (key, options) => look(key, options, 'peek', found => entryOf(found, options)),
    mtime: key =>
      look(key, undefined, 'meta', ({ item }) => (item && !(item.flags & MISSING) ? item.mtime : undefined)),
  }
}
