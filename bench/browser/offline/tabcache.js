import { serveOffline } from 'tabcache/offline'

serveOffline({ manifest: self.__WB_MANIFEST, navigateFallback: 'index.html' })
