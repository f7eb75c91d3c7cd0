import { deleteDB } from 'idb'
import { CacheError } from '../errors.js'
import { within } from '../util/async.js'
import { show } from '../util/check.js'
import { warnIgnored } from '../util/options.js'
import { isPrerendering, whenShown } from '../util/prerendering.js'
import { databaseName } from './format.js'

export const DEFAULT_STORAGE_TIMEOUT = 5000

/** True also where reading the property throws: opening then fails, and says why. */
export function hasIndexedDB(): boolean {
  try {
    return !!globalThis.indexedDB
  } catch {
    return true
  }
}

export async function deleteDatabase(name: string, timeout: number): Promise<void> {
  const message = `The database of ${show(name)} is not deleted`
  const remove = async (): Promise<void> => {
    try {
      await deleteDB(databaseName(name))
    } catch (cause) {
      throw new CacheError('storage', message, { cause })
    }
  }
  await within(
    timeout,
    remove(),
    () => new CacheError('storage-timeout', `${message} yet: other code holds it open`),
  )
}

/**
 * Asks the browser not to clear this origin's storage when space is short, and resolves to whether it agrees.
 * Firefox asks the user, so call it after a gesture. A worker cannot ask, and learns the present state.
 * A prerendered page gets `false` at once, and asks when it is shown.
 */
export function requestPersistence(): Promise<boolean>
export async function requestPersistence(ignored?: unknown): Promise<boolean> {
  warnIgnored('requestPersistence', ignored)
  if (isPrerendering()) {
    whenShown(() => {
      void requestPersistence()
    })
    return false
  }
  try {
    const { storage } = navigator
    return (await storage.persisted()) || (await storage.persist())
  } catch {
    return false
  }
}
