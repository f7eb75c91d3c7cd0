import { createCache } from 'tabcache'
import { createHttpCache } from 'tabcache/http'

const cache = createCache({ name: 'app' })
const http = createHttpCache({ name: 'responses', strategy: 'cache-first' })

addEventListener('activate', event => event.waitUntil(clients.claim()))

addEventListener('fetch', event => {
  const { pathname } = new URL(event.request.url)
  if (pathname === '/counter') event.respondWith(http.handle(event))
  if (pathname === '/user') event.respondWith(cache.get('user').then(user => Response.json(user)))
})
