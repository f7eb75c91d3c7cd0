import type { CacheError } from '../index.js'
import { check } from '../util/check.js'
import { warnIgnored } from '../util/options.js'
import { obeyAbort } from './body/responses.js'
import { createEmitter, listenTo } from './events.js'
import type { Host } from './exchange/exchange.js'
import { remove } from './exchange/invalidate.js'
import { respond } from './exchange/respond.js'
import { handle } from './handle.js'
import { checkCacheNames, checkCallNames, checkInitNames, checkRemovalNames } from './option-names.js'
import { checkOptions, DEFAULT_POLICY, layPolicy } from './options.js'
import { prefetch } from './prefetch.js'
import { ResponseStore } from './store/response-store.js'
import { Wipes } from './store/wipes.js'
import { passedThroughCache } from './tier.js'
import type { HttpCache, HttpCacheOptions } from './types.js'

/** Puts `fetch` behind a cache that all of an origin's tabs and workers share. Storage opens in the background. */
export function createHttpCache(options: HttpCacheOptions): HttpCache {
  checkOptions(options)
  checkCacheNames(options)
  const base = layPolicy(DEFAULT_POLICY, options)
  // Read now, so that an app may put this cache's `fetch` in the global's place.
  const { key, fetch = globalThis.fetch, now = () => Date.now() } = options

  const events = createEmitter()
  const report = (error: CacheError) => events.emit('error', error)
  const store = new ResponseStore(options, report)
  const { cache, keys, opaqueBodies } = store
  const wipes = new Wipes(options.name)
  const host: Host = { store, wipes, key, now, report, fetch: request => fetch(request) }

  cache.on('reset', ({ source }) => {
    if (source === 'remote') wipes.addRemote()
  })
  if (base.storeOpaque) opaqueBodies.followRemovals()
  /** A removal is over once the bodies of its opaque responses are gone too. */
  const swept = <Result>(removal: Promise<Result>) => removal.finally(() => opaqueBodies.sweep())

  return {
    cache,
    async fetch(input, init, policy) {
      checkInitNames(init, policy)
      checkCallNames('fetch', policy, options)
      const request = new Request(input, init)
      const response = await respond(host, {
        request,
        policy: layPolicy(base, policy),
        intercepted: false,
        wipeCount: wipes.count,
      })
      const abortable = init?.signal || input instanceof Request
      return abortable && passedThroughCache(response) ? obeyAbort(response, request) : response
    },
    async handle(event, policy) {
      checkCallNames('handle', policy, options)
      return handle(host, event, layPolicy(base, policy))
    },
    async prefetch(urls, settings) {
      checkCallNames('prefetch', settings, options)
      return wipes.listenDuring(() => prefetch(host, urls, layPolicy(base, settings), settings))
    },
    async delete(url, ignored?: unknown) {
      checkRemovalNames('delete', ignored)
      check(
        typeof url === 'string' || url instanceof URL || url instanceof Request,
        'url',
        url,
        'a URL or a Request',
      )
      return swept(remove(host, url instanceof Request ? url : new Request(url)))
    },
    async deleteByTag(tag, ignored?: unknown) {
      checkRemovalNames('deleteByTag', ignored)
      return swept(cache.deleteByTag(tag))
    },
    async deleteByScope(scope, ignored?: unknown) {
      checkRemovalNames('deleteByScope', ignored)
      check(typeof scope === 'string', 'scope', scope, 'a string')
      wipes.addScope(keys.scopeTag(scope))
      return swept(cache.deleteByTag(keys.scopeTag(scope)))
    },
    async clear(ignored?: unknown) {
      checkRemovalNames('clear', ignored)
      wipes.add()
      await swept(cache.clear())
    },
    on: listenTo(store, events),
    close(ignored?: unknown) {
      warnIgnored('http.close', ignored)
      return cache.close()
    },
  }
}
