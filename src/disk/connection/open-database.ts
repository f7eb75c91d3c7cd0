import { deleteDB, openDB, unwrap } from 'idb'
import { noop } from '../../util/async.js'
import { emptyHead, HEAD, newerFormat, SEAL, STORES } from '../format.js'
import { DEFAULT_LIMITS } from '../model.js'

/** Opens a cache's database, making it if need be. The schema never changes, so no deploy waits on an upgrade. */
export async function openDatabase(name: string): Promise<IDBDatabase> {
  let creating: { error: unknown } | undefined
  const opened = await openDB(name, 1, {
    upgrade(database, _from, _to, tx) {
      creating = tx
      tx.done.catch(noop)
      const [journal] = STORES.map(store => unwrap(database).createObjectStore(store))
      journal.put(emptyHead(DEFAULT_LIMITS), HEAD)
      journal.put(true, SEAL)
    },
  }).catch((error: unknown) => {
    // The request says only that it was aborted.
    throw creating?.error ?? error
  })
  const database = unwrap(opened)
  const stores = database.objectStoreNames
  if (STORES.every(store => stores.contains(store))) return database
  database.close()
  if (stores.length) throw newerFormat()
  // Other code opened the name first, and so made a database with nothing in it.
  await deleteDB(name)
  return openDatabase(name)
}
