import { createCache } from 'tabcache'
import { tierOf } from 'tabcache/http'
import { mountInspector } from 'tabcache/inspector'
import { MemoryCache } from 'tabcache/memory'
import { createStorage } from 'tabcache/storage'

const cache = createCache({ name: 'app' })
mountInspector(cache, { target: document.querySelector('#inspector') })

globalThis.app = {
  cache,
  storage: createStorage(cache),
  MemoryCache,
  async startWorker() {
    const controlled = new Promise(resolve => (navigator.serviceWorker.oncontrollerchange = resolve))
    await navigator.serviceWorker.register('/worker.js', { type: 'module' })
    await controlled
  },
  async request(url) {
    const response = await fetch(url)
    return { tier: tierOf(response), text: await response.text() }
  },
}
