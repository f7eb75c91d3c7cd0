import { createHttpCache } from 'tabcache/http'
import { registerRoute } from 'workbox-routing'
import { isLabTraffic } from '../../support/browser-lab/wire.js'

// Each test passes its settings in the worker's URL.
const {
  shell = [],
  preload,
  workbox,
  cachePosts,
  skipWaiting,
  ...options
} = JSON.parse(new URL(location.href).searchParams.get('settings'))
const http = createHttpCache({
  name: 'site',
  key: cachePosts && (request => (request.method === 'POST' ? request.text() : undefined)),
  ...options,
})

if (skipWaiting) self.skipWaiting()
addEventListener('install', event => event.waitUntil(http.prefetch(shell)))
addEventListener('activate', event => {
  event.waitUntil(Promise.all([clients.claim(), preload && registration.navigationPreload.enable()]))
})

if (workbox) {
  registerRoute(/\/function/, http.handle)
  registerRoute(/\/object/, http)
  registerRoute(/\/policy/, route => http.handle(route, { strategy: 'stale-while-revalidate' }))
} else {
  addEventListener('fetch', event => {
    const { pathname } = new URL(event.request.url)
    if (pathname === '/blank')
      event.respondWith(new Response('', { headers: { 'content-type': 'text/html' } }))
    else if (pathname !== '/page.js' && !isLabTraffic(event.request)) event.respondWith(http.handle(event))
  })
}
