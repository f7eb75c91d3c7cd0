// Looks at a cache's database from outside, as docs/storage-format.md describes it.
import { openDB } from 'idb'

export async function withDatabase(name, read) {
  const database = await openDB(`tabcache:${name}`)
  try {
    return await read(database)
  } finally {
    database.close()
  }
}

/** The length as JSON of every row, as of one moment. */
export const storedBytes = name =>
  withDatabase(name, async database => {
    const stores = [...database.objectStoreNames]
    const reading = database.transaction(stores)
    const rows = await Promise.all(stores.map(store => reading.objectStore(store).getAll()))
    return rows.flat().reduce((sum, row) => sum + jsonLength(row), 0)
  })

/** Binary data counts for its bytes. */
function jsonLength(row) {
  let binary = 0
  const text = JSON.stringify(row, (_, value) => {
    if (!(ArrayBuffer.isView(value) || value instanceof ArrayBuffer || value instanceof Blob)) return value
    binary += value.byteLength ?? value.size
  })
  return (text?.length ?? 0) + binary
}
