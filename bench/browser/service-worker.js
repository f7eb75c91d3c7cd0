// Serves /resource cache-first through the contender that the URL names, and times that on request.
import { createHttpCache, tierOf } from 'tabcache/http'
import { ExpirationPlugin } from 'workbox-expiration'
import { CacheFirst } from 'workbox-strategies'
import { ensure } from './support/data.js'
import { answer } from './support/remote.js'
import { timeResponses, urlsOf } from './support/responses.js'

const MAX_ENTRIES = 1000
const DAY = 86_400_000

const openOurs = () =>
  createHttpCache({ name: 'http', strategy: 'cache-first', ttl: DAY, disk: { maxEntries: MAX_ENTRIES } })
let ours = openOurs()
const workbox = new CacheFirst({
  cacheName: 'workbox',
  plugins: [new ExpirationPlugin({ maxEntries: MAX_ENTRIES, maxAgeSeconds: DAY / 1000 })],
})
const bare = caches.open('bare')

/** What the contenders do after they have answered. */
const background = []

const handlers = {
  tabcache: request => ours.handle({ request, waitUntil: work => background.push(work) }),
  Workbox(request, event) {
    const [response, done] = workbox.handleAll({ request, event })
    background.push(done)
    return response
  },
  async CacheStorage(request) {
    const cache = await bare
    const stored = await cache.match(request)
    if (stored) return stored
    const response = await fetch(request)
    await cache.put(request, response.clone())
    return response
  },
}

const tasksFor = event => ({
  /** Finishes all background work, and leaves our responses in the given tier. */
  async prepare(name, tier) {
    await Promise.all(background.splice(0))
    await ours.close()
    ours = openOurs()
    await ours.cache.sync()
    if (name !== 'tabcache' || tier !== 'memory') return
    for (const url of urlsOf(name)) await handlers.tabcache(new Request(url))
    await ours.cache.flush()
  },
  time: (name, tier, ids) =>
    timeResponses(
      name,
      ids,
      request => handlers[name](request, event),
      response =>
        ensure(name !== 'tabcache' || tierOf(response) === tier, `a response from ${tierOf(response)}`),
    ),
})

addEventListener('activate', event => event.waitUntil(clients.claim()))

addEventListener('fetch', event => {
  const handler = handlers[new URL(event.request.url).searchParams.get('by')]
  if (handler) event.respondWith(handler(event.request, event))
})

// Workbox needs an event that is still open, so each call comes with a message of its own.
addEventListener('message', event =>
  event.waitUntil(new Promise(done => answer(event.ports[0], tasksFor(event), done))),
)
