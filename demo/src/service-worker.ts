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

const APP = [
  '/',
  '/dashboard.js',
  '/dashboard.css',
  '/pane.html',
  '/pane.js',
  '/pane.css',
  '/base.css',
  '/icon.svg',
  '/atlas.json',
]

self.addEventListener('install', event => event.waitUntil(files.prefetch(APP).then(() => self.skipWaiting())))
self.addEventListener('activate', event => event.waitUntil(self.clients.claim()))

// Requests for countries pass by: the panes cache those themselves, as objects.
self.addEventListener('fetch', event => {
  const { pathname } = new URL(event.request.url)
  if (APP.includes(pathname)) {
    event.respondWith(files.handle(event))
  } else if (pathname.startsWith('/flags/')) {
    event.respondWith(files.handle(event, { strategy: 'cache-first', fallback: '/icon.svg' }))
  }
})
