// Nothing is closed at the end: no timer, channel or lock may keep the process alive.
import { createCache, memoize } from 'tabcache'
import { createHttpCache, tierOf } from 'tabcache/http'
import { MemoryCache } from 'tabcache/memory'
import { createStorage } from 'tabcache/storage'

const HOUR = 3_600_000
const cache = createCache({ name: 'node', ttl: HOUR, lockTimeout: HOUR, hardTimeout: HOUR })
cache.watch('a').subscribe(() => {})
const double = memoize(async number => 2 * number, { cache, name: 'double' })
const http = createHttpCache({
  name: 'http',
  strategy: 'cache-first',
  fetch: async () => new Response('body'),
})
await (await http.fetch('https://example.invalid/')).text()

console.log(
  JSON.stringify({
    committed: await cache.set('a', 1),
    read: await createStorage(cache).getItem('a'),
    loaded: await cache.load('b', () => 2),
    updated: await cache.update('b', old => old + 1),
    deleted: await cache.delete('b'),
    doubled: await double(4),
    remembered: new MemoryCache({ ttl: HOUR }).set('c', 5).get('c'),
    tier: tierOf(await http.fetch('https://example.invalid/')),
    status: [cache.status.state, cache.status.reason],
  }),
)
