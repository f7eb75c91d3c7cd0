import { DEFAULT_STORAGE_TIMEOUT, deleteDatabase, hasIndexedDB } from '../disk/site-storage.js'
import { rejectFilter } from '../memory/reject-filter.js'
import { Channel } from '../tabs/channel.js'
import { noop } from '../util/async.js'
import { checkNumber } from '../util/check.js'
import { deleteOpaqueCache } from '../util/opaque-cache.js'
import { EVERYTHING } from '../util/scope.js'
import { checkName } from './arguments.js'
import { checkCall } from './options/calls.js'

/**
 * Removes a cache's database altogether. Contexts that have the cache open forget what they held, and make a
 * new database at their next call. Rejects if the browser has not done it within `storageTimeout` (default 5,000 ms).
 */
export function deleteCache(name: string, options?: { storageTimeout?: number }): Promise<void>
export async function deleteCache(
  name: string,
  options: { storageTimeout?: number } = {},
  ignored?: unknown,
): Promise<void> {
  const { storageTimeout = DEFAULT_STORAGE_TIMEOUT } = options
  checkName(name)
  checkCall('deleteCache', options)
  checkCall('deleteCache(name, options)', ignored)
  // `forEach` gives a third argument, and its second is no filter.
  if (ignored === undefined) rejectFilter(options)
  checkNumber('storageTimeout', storageTimeout, 1)
  if (!hasIndexedDB()) return
  // The browser tells only the contexts that are connected.
  new Channel(name, noop).post({ scope: EVERYTHING })
  await Promise.all([deleteDatabase(name, storageTimeout), deleteOpaqueCache(name, storageTimeout)])
}
