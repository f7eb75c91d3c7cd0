import { isMissing } from '../../disk/model.js'
import type { Key } from '../../util/key.js'
import { toList } from '../arguments.js'
import { checkCall, type Method } from '../options/calls.js'
import type { Parts } from '../parts.js'
import type { Entry, GetOptions, Lookup } from '../types/entry.js'
import type { TabCache } from '../types/tab-cache.js'
import { isFresh, isServed, toEntry, type Tier } from '../values/freshness.js'
import { promiseOf, valueOf, type Item } from '../values/item.js'
import type { Found, Held, Mode } from '../view/view.js'
import { handOver } from './hand-over.js'

type Reading = Pick<
  TabCache,
  'getSync' | 'get' | 'getMany' | 'peek' | 'has' | 'getEntry' | 'peekEntry' | 'lookup' | 'mtime'
>
type Options = GetOptions<unknown> | undefined

/** The methods that read one key, or a list of them. */
export function reading({
  settings,
  status,
  counters,
  view,
}: Pick<Parts, 'settings' | 'status' | 'counters' | 'view'>): Reading {
  const serve = (item: Held, tier: Tier, options: Options): unknown => {
    if (item && isServed(settings, item, options, tier)) {
      view.served(item.key, tier)
      return valueOf(settings, item)
    }
    counters.count('misses')
    return undefined
  }

  const finishGet = async (key: Key, held: Held, options: Options): Promise<unknown> => {
    let item = held
    let tier: Tier = 'memory'
    if (held === undefined) ({ item, tier } = await view.read(key, 'use'))
    const value = serve(item, tier, options)
    if (value === undefined || !item!.transferables || settings.clone) return value
    return (await handOver(view, item!, item === held))?.value
  }

  // An async function would make a new promise for each memory hit, which the get-memory benchmark finds costly.
  const get = (method: Method, key: Key, options: Options): Promise<unknown> => {
    try {
      checkCall(method, options)
      const held = view.held(key, 'use')
      // A key that is held was checked on its way in.
      if (!held || status.isClosing) status.checkKey(key)
      if (!held || held.transferables || settings.clone) return finishGet(key, held, options)
      return serve(held, 'memory', options) === undefined ? Promise.resolve(undefined) : promiseOf(held)
    } catch (error) {
      return Promise.reject(error as Error)
    }
  }

  const find = async <T>(
    method: Method,
    key: Key,
    options: unknown,
    mode: Mode,
    then: (found: Found) => T,
  ): Promise<T> => {
    checkCall(method, options)
    status.checkKey(key)
    return view.find(key, mode, then)
  }

  const servable = ({ item, tier }: Found, options: Options): Item | undefined =>
    item && isServed(settings, item, options, tier) ? item : undefined

  const entryOf = ({ item, tier }: Found, options: Options): Entry<unknown> | undefined =>
    item?.value === undefined
      ? undefined
      : toEntry(settings, item, tier, !isFresh(settings, item, options, tier))

  const serveEntry = (found: Found, options: Options): Entry<unknown> | undefined => {
    const entry = entryOf(found, options)
    if (entry) view.served(entry.key, found.tier)
    else counters.count('misses')
    return entry
  }

  return {
    get: (key, options) => get('get', key, options),
    getSync(key, options) {
      checkCall('getSync', options)
      const held = view.heldNow(key, 'use')
      if (!held || status.isClosing) status.checkKey(key)
      return serve(held, 'memory', options)
    },
    async getMany(keys, options) {
      const list = toList('keys', keys)
      status.check(list)
      checkCall('getMany', options)
      return Promise.all(list.map(key => get('getMany', key, options)))
    },
    peek: (key, options) =>
      find('peek', key, options, 'peek', found => {
        const item = servable(found, options)
        return item && valueOf(settings, item)
      }),
    has: (key, options) => find('has', key, options, 'peek', found => !!servable(found, options)),
    getEntry: (key, options) => find('getEntry', key, options, 'use', found => serveEntry(found, options)),
    lookup: (key, options) =>
      find('lookup', key, options, 'use', (found): Lookup<unknown> => {
        const entry = serveEntry(found, options)
        if (entry) return { state: 'found', entry }
        return found.error && !status.hasNoDisk
          ? { state: 'unavailable', error: found.error }
          : { state: 'absent' }
      }),
    peekEntry: (key, options) => find('peekEntry', key, options, 'peek', found => entryOf(found, options)),
    mtime: (key, ignored?: unknown) =>
      find('mtime', key, ignored, 'meta', ({ item }) => (item && !isMissing(item) ? item.mtime : undefined)),
  }
}
