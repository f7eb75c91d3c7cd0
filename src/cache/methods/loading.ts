import type { Key } from '../../util/key.js'
import { warnIgnored } from '../../util/options.js'
import { checkFunction, toList } from '../arguments.js'
import { Batch } from '../loading/batch.js'
import { Call } from '../loading/call.js'
import type { Loads } from '../loading/loads.js'
import type { Result } from '../loading/request.js'
import { checkCall } from '../options/calls.js'
import type { Parts } from '../parts.js'
import { withDefaults } from '../settings.js'
import type { BatchLoader, Loader, LoadOptions } from '../types/loader.js'
import type { TabCache } from '../types/tab-cache.js'
import { promiseOf, valueOf, type Item } from '../values/item.js'
import { handOver } from './hand-over.js'

type Loading = Pick<TabCache, 'load' | 'loadMany' | 'bindLoader'>
type Options = LoadOptions<unknown>

/** The methods that fill the cache from a loader. */
export function loading(
  { settings, status, view }: Pick<Parts, 'settings' | 'status' | 'view'>,
  loads: Loads,
): Loading {
  /** A result's value, or a promise of it. `loadAgain` is for one whose only bytes another caller has transferred. */
  const give = (result: Result, isMemoryHit: boolean, loadAgain: () => Promise<unknown>): unknown => {
    // A result that was not stored is no item, and has no record of its buffers.
    if (!(result as Item).transferables || settings.clone) return valueOf(settings, result)
    return handOver(view, result as Item, isMemoryHit).then(whole => (whole ? whole.value : loadAgain()))
  }

  const start = (key: Key, second?: Loader<unknown> | Options, third?: Options): Item | Call => {
    const hasNoLoader = typeof second === 'object'
    const loader = hasNoLoader || second === undefined ? settings.loader : second
    const options = hasNoLoader ? second : third
    status.checkKey(key)
    checkCall('load', options)
    checkFunction('loader', loader)
    if (hasNoLoader)
      warnIgnored('load(key, options)', typeof third === 'function' ? { loader: third } : third)
    return loads.start(key, loader!, options)
  }

  const finish = async (started: Item | Call, loadAgain: () => Promise<unknown>): Promise<unknown> => {
    const result = started instanceof Call ? await started.result : started
    return give(result, result === started, loadAgain)
  }

  // An async function would make a new promise for each memory hit, which the load-memory benchmark finds costly.
  const load = (key: Key, second?: Loader<unknown> | Options, third?: Options): Promise<unknown> => {
    try {
      const started = start(key, second, third)
      if (!(started instanceof Call) && !started.transferables && !settings.clone) return promiseOf(started)
      return finish(started, load.bind(undefined, key, second, third))
    } catch (error) {
      return Promise.reject(error as Error)
    }
  }

  const loadMany = async (
    keys: Iterable<Key>,
    loader: BatchLoader<unknown>,
    options?: Options,
  ): Promise<unknown[]> => {
    const list = toList('keys', keys)
    status.check(list)
    checkCall('loadMany', options)
    checkFunction('loader', loader)
    const distinct = [...new Set(list)]
    const batch = new Batch(distinct, loader)
    const loadOne = async (key: Key): Promise<unknown> => {
      const gathering = batch.gatheringOf(key)
      try {
        const started = loads.start(key, batch.gather, options, gathering)
        const result = started instanceof Call ? await started.result : started
        return give(result, result === started, async () => (await loadMany([key], loader, options))[0])
      } catch (error) {
        gathering.goOnWithout()
        throw error
      }
    }
    const results = new Map(distinct.map(key => [key, loadOne(key)]))
    return Promise.all(list.map(key => results.get(key)!))
  }

  const bindLoader = (loader: (...args: unknown[]) => unknown, bound: Options = {}) => {
    checkFunction('loader', loader)
    checkCall('load', bound)
    return async (key: Key, options?: Options, ...rest: unknown[]) => {
      checkCall('load', options)
      return load(key, (key, context) => loader(key, context, ...rest), withDefaults(bound, options))
    }
  }

  return { load, loadMany, bindLoader } as Loading
}
