// A worker that has moved to tabcache, and still queues failed writes with Workbox.
import { createHttpCache } from 'tabcache/http'
import { serveOffline } from 'tabcache/offline'
import { BackgroundSyncPlugin } from 'workbox-background-sync'
import { registerRoute } from 'workbox-routing'
import { NetworkOnly } from 'workbox-strategies'

serveOffline({
  manifest: [{ url: 'index.html', revision: '1' }],
  routes: [{ match: /\/api\//, cache: createHttpCache({ name: 'api', strategy: 'network-first' }) }],
  cleanupOutdatedCaches: true,
})

registerRoute(/\/api\//, new NetworkOnly({ plugins: [new BackgroundSyncPlugin('writes')] }), 'POST')
