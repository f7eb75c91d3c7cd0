import { defer, soon, type Deferred } from '../util/async.js'
import { check } from '../util/check.js'
import type { Key } from '../util/key.js'
import { checkFunction, toList } from './arguments.js'
import type { Core } from './core.js'
import type { Gatherer, Options } from './flight.js'
import type { Loads } from './loads.js'
import { checkCall } from './options/calls.js'
import { withDefaults } from './settings.js'
import type { BatchLoader, LoadContext, Loader } from './types/loader.js'
import type { TabCache } from './types/tab-cache.js'

type Loading = Pick<TabCache, 'load' | 'loadMany' | 'bindLoader'>
type Batch = Map<Key, [LoadContext<unknown>, Deferred<unknown>]>

/** The methods that fill the cache from a loader. */
export function loading(core: Core, loads: Loads): Loading {
  const load = async (key: Key, second?: Loader<unknown> | Options, third?: Options): Promise<unknown> => {
    const [loader = core.settings.loader, options] =
      typeof second === 'object' ? [undefined, second] : [second, third]
    core.check([key])
    checkCall('load', options)
    checkFunction('loader', loader)
    return await loads.load(key, loader!, options)
  }

  /** Each key is an ordinary load. Their loaders gather until every key has reached its own, or will not soon. */
  const loadMany = async (
    keys: Iterable<Key>,
    loader: BatchLoader<unknown>,
    options?: Options,
  ): Promise<unknown[]> => {
    const list = toList('keys', keys)
    core.check(list)
    checkCall('loadMany', options)
    checkFunction('loader', loader)
    const undecided = new Set(list)
    const batch: Batch = new Map()
    let sent = defer()
    const send = (): unknown => {
      const waiting = list.filter(key => batch.has(key)).map(key => [key, batch.get(key)!] as const)
      batch.clear()
      sent.resolve()
      sent = defer()
      return waiting.length && runBatch(loader, new Map(waiting))
    }
    let due = false
    const decided = (key: Key): void => {
      undecided.delete(key)
      if (undecided.size || !batch.size || due) return
      due = true
      soon(() => ((due = false), send()))
    }
    const gather: Gatherer = (key, context) => {
      const value = defer<unknown>()
      batch.set(key, [context, value])
      decided(key)
      return value.promise
    }
    gather.sent = () => sent.promise
    const results = new Map(
      [...undecided].map(key => [
        key,
        // A stale answer decides nothing: its refresh is still to come.
        loads
          .load(key, gather, options, () => decided(key))
          .catch((error: unknown) => {
            decided(key)
            throw error
          }),
      ]),
    )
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

async function runBatch(loader: BatchLoader<unknown>, batch: Batch): Promise<void> {
  const keys = [...batch.keys()]
  const contexts = new Map([...batch].map(([key, [context]]) => [key, context]))
  const controller = new AbortController()
  let wanted = keys.length
  for (const { signal } of contexts.values()) {
    const onAbort = (): unknown => --wanted || controller.abort(signal.reason)
    if (signal.aborted) onAbort()
    else signal.addEventListener('abort', onAbort)
  }
  try {
    controller.signal.throwIfAborted()
    const result = await loader([...keys], { signal: controller.signal, contexts })
    const aligned = Array.isArray(result) && result.length === keys.length
    check(
      aligned || result instanceof Map,
      "The loader's result",
      result,
      `a Map or an array of ${keys.length}`,
    )
    keys.forEach((key, i) =>
      batch.get(key)![1].resolve(aligned ? result[i] : (result as Map<Key, unknown>).get(key)),
    )
  } catch (error) {
    for (const [, value] of batch.values()) value.reject(error)
  }
}
