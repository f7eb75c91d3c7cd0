import { deleteDB } from 'idb'
import { CacheError } from '../errors.js'
import { after } from '../util/async.js'
import { check, checkNumber, show } from '../util/check.js'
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

export function checkName(name: unknown): void {
  check(typeof name === 'string' && name, 'name', name, 'a non-empty string')
}

/**
 * Removes a cache's database altogether. Contexts that have the cache open forget what they held, and make a
 * new database at their next call. Rejects if the browser has not done it within `storageTimeout` (default 5,000 ms).
 */
export async function deleteCache(name: string, options: { storageTimeout?: number } = {}): Promise<void> {
  const { storageTimeout = DEFAULT_STORAGE_TIMEOUT } = options
  checkName(name)
  checkNumber('storageTimeout', storageTimeout, 1)
  if (!hasIndexedDB()) return
  const message = `The database of ${show(name)} is not deleted`
  let cancel!: () => void
  const deadline = new Promise<never>((_, reject) => {
    const giveUp = (): void =>
      reject(new CacheError('storage-timeout', `${message} yet: other code holds it open`))
    cancel = after(storageTimeout, giveUp)
  })
  const remove = async (): Promise<void> => {
    try {
      await deleteDB(databaseName(name))
    } catch (cause) {
      throw new CacheError('storage', message, { cause })
    }
  }
  await Promise.race([remove(), deadline]).finally(cancel)
}

/**
 * Asks the browser not to clear this origin's storage when space is short, and resolves to whether it agrees.
 * Firefox asks the user, so call it after a gesture. A worker cannot ask, and learns the present state.
 */
export async function requestPersistence(): Promise<boolean> {
  try {
    const { storage } = navigator
    return (await storage.persisted()) || (await storage.persist())
  } catch {
    return false
  }
}
