import { createAsyncStoragePersister } from '@tanstack/query-async-storage-persister'
import { QueryClient } from '@tanstack/query-core'
import { experimental_createQueryPersister, persistQueryClient } from '@tanstack/query-persist-client-core'
import localforage from 'localforage'
import { createCache } from 'tabcache'
import { createStorage } from 'tabcache/storage'
import { createJSONStorage, persist } from 'zustand/middleware'
import { createStore } from 'zustand/vanilla'

const cache = createCache({ name: 'app' })

/** A zustand counter, once it has read its stored state. */
async function counter(storage) {
  const store = createStore(persist(() => ({ count: 0 }), { name: 'counter', storage }))
  await new Promise(resolve => store.persist.onFinishHydration(resolve))
  return store
}

/** A TanStack client that persists each query by itself. */
function perQuery(options = {}) {
  const persister = experimental_createQueryPersister({ storage: createStorage(cache), ...options })
  const queries = { persister: persister.persisterFn, staleTime: Infinity, retry: false }
  return { persister, client: new QueryClient({ defaultOptions: { queries } }) }
}

/** A TanStack client that is persisted whole, once it has been restored. */
async function wholeClient(options = {}) {
  const queryClient = new QueryClient()
  const persister = createAsyncStoragePersister({ storage: createStorage(cache), throttleTime: 0 })
  await persistQueryClient({ queryClient, persister, ...options })[1]
  return queryClient
}

Object.assign(globalThis, {
  cache,
  counter,
  createCache,
  createJSONStorage,
  createStorage,
  localforage,
  perQuery,
  QueryClient,
  wholeClient,
})
