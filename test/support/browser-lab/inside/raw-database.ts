// The cache's database, as other code would see it through IndexedDB itself.
export const databaseName = () => `tabcache:${globalThis.cacheName}`

export const result = request =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result)
    request.onerror = () => reject(request.error)
  })

export const open = version => result(indexedDB.open(databaseName(), version))

export const exists = async () => (await indexedDB.databases()).some(({ name }) => name === databaseName())

/** Runs `work` with every store by name, and resolves to its result once the transaction has committed. */
export async function transact(mode, work) {
  const database = await open()
  try {
    const names = [...database.objectStoreNames]
    const tx = database.transaction(names, mode)
    const done = new Promise((resolve, reject) => {
      tx.oncomplete = resolve
      tx.onabort = () => reject(tx.error)
    })
    const stores = Object.fromEntries(names.map(name => [name, tx.objectStore(name)]))
    return (await Promise.all([work(stores), done]))[0]
  } finally {
    database.close()
  }
}

/** Each store's rows, as `[key, row]`. */
export const rows = () =>
  transact('readonly', async stores => {
    const all = {}
    for (const [name, store] of Object.entries(stores)) {
      const [keys, values] = await Promise.all([result(store.getAllKeys()), result(store.getAll())])
      all[name] = keys.map((key, i) => [key, values[i]])
    }
    return all
  })

/** Every row as one string, to search for what must be gone. */
export const text = async () => JSON.stringify(await rows())

/** Keeps a write transaction alive, as a suspended tab would. Resolves to a function that ends it. */
export const hold = () =>
  new Promise((resolve, reject) => {
    let holding = true
    const done = transact('readwrite', async ({ journal }) => {
      while (holding) {
        await result(journal.get('head'))
        resolve(() => ((holding = false), done))
      }
    })
    done.catch(reject)
  })
