import { files } from './files.js'

// The part of a service worker's scope that is used here, which the DOM's types lack.
declare const self: {
  skipWaiting(): Promise<void>
  clients: { claim(): Promise<void> }
  addEventListener(type: string, listener: (event: WorkerEvent) => void): void
}
interface WorkerEvent {
  request: Request
  respondWith(response: Promise<Response>): void
  waitUntil(work: Promise<unknown>): void
}

self.addEventListener('install', () => self.skipWaiting())
self.addEventListener('activate', event => event.waitUntil(self.clients.claim()))

self.addEventListener('fetch', event => {
  const { pathname } = new URL(event.request.url)
  // The panes cache the countries themselves, as objects.
  if (pathname.startsWith('/api/')) return
  // A flag never changes. The app's code does, so the network is asked for that first.
  event.respondWith(files.handle(event, pathname.startsWith('/flags/') ? { strategy: 'cache-first' } : {}))
})
