import { noop } from '../util/async.js'
import { warnIgnored } from '../util/options.js'
import { install } from './installing/install.js'
import { checkOptions } from './options.js'
import { readManifest } from './release/manifest.js'
import { Router } from './serving/router.js'
import { Tabs } from './serving/tabs.js'
import { deleteWorkboxPrecache, FileStore } from './storage/file-store.js'
import type { OfflineApp, OfflineOptions } from './types.js'
import { worker } from './worker.js'

/** Two manifests in one worker would each take the other for an outdated release. */
const served = new WeakSet<ServiceWorkerRegistration>()

/**
 * Makes this service worker store a release of the app, all or nothing, and serve it with or without a network.
 * Call it once, as the worker's script first runs. It throws a `TypeError` for a wrong option or manifest, and the
 * browser then keeps the worker that it has.
 */
export function serveOffline(options: OfflineOptions): OfflineApp {
  const { registration } = worker
  if (!registration || !worker.clients) throw new TypeError('serveOffline must be called in a service worker')
  if (served.has(registration)) throw new TypeError('serveOffline must be called only once in a worker')
  checkOptions(options)
  const release = readManifest(options.manifest, worker.location.href)
  const store = new FileStore(registration.scope)
  const tabs = new Tabs(store, release)
  const router = new Router(options, release, store, tabs)
  served.add(registration)

  async function activate(): Promise<void> {
    await tabs.activate()
    if (options.cleanupOutdatedCaches) await deleteWorkboxPrecache(registration.scope).catch(noop)
    if (options.clientsClaim) await worker.clients.claim()
  }

  worker.addEventListener('install', event => {
    if (options.skipWaiting) void worker.skipWaiting()
    event.waitUntil(install(store, release))
  })
  worker.addEventListener('activate', event => event.waitUntil(activate()))
  worker.addEventListener('message', event => {
    if (event.data?.type === 'SKIP_WAITING') void worker.skipWaiting()
  })
  worker.addEventListener('fetch', event => {
    const answer = router.answer(event)
    if (answer) event.respondWith(answer)
  })

  return {
    matchPrecache(url, ignored?: unknown) {
      warnIgnored('matchPrecache', ignored)
      return router.match(url instanceof Request ? url.url : url)
    },
  }
}
