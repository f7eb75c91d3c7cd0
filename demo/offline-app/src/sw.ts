import { createHttpCache } from 'tabcache/http'
import { serveOffline, type ManifestEntry } from 'tabcache/offline'

declare const self: { __WB_MANIFEST: ManifestEntry[] }

serveOffline({
  manifest: self.__WB_MANIFEST,
  navigateFallback: 'index.html',
  navigateFallbackDenylist: [/^\/api\//],
  routes: [
    {
      match: /\/api\//,
      cache: createHttpCache({ name: 'api', strategy: 'network-first', networkTimeout: 3000 }),
    },
  ],
  clientsClaim: true,
})
