import { createHttpCache } from 'tabcache/http'
import { registerRoute } from 'workbox-routing'

// Each test passes its settings in the worker's URL.
const {
  shell = [],
  preload,
  workbox,
  cachePosts,
  ...options
} = JSON.parse(new URL(location.href).searchParams.get('settings'))
const http = createHttpCache({
  name: 'site',
  key: cachePosts && (request => (request.method === 'POST' ? request.text() : undefined)),
  ...options,
})

addEventListener('install', event => event.waitUntil(http.prefetch(shell)))
addEventListener('activate', event => {
  event.waitUntil(Promise.all([clients.claim(), preload && registration.navigationPreload.enable()]))
})

if (workbox) {
  registerRoute(/\/function/, http.handle)
  registerRoute(/\/object/, http)
  registerRoute(/\/policy/, route => http.handle(route, { strategy: 'stale-while-revalidate' }))
} else {
  addEventListener('fetch', event => event.respondWith(http.handle(event)))
}
