import { CacheError } from '../index.js'
import { check } from '../util/check.js'
import { Emitter } from '../util/emitter.js'
import { warnIgnored } from '../util/options.js'
import type { Host } from './exchange/exchange.js'
import { respond } from './exchange/respond.js'
import { handle } from './handle.js'
import { checkCacheNames, checkCallNames, checkInitNames, checkRemovalNames } from './option-names.js'
import { checkOptions, DEFAULT_POLICY, layPolicy } from './options.js'
import { prefetch } from './prefetch.js'
import { ResponseStore } from './store/response-store.js'
import { updateOf } from './store/updates.js'
import { Wipes } from './store/wipes.js'
import type { HttpCache, HttpCacheEvents, HttpCacheOptions } from './types.js'

/** Puts `fetch` behind a cache that all of an origin's tabs and workers share. Storage opens in the background. */
export function createHttpCache(options: HttpCacheOptions): HttpCache {
  checkOptions(options)
  checkCacheNames(options)
  const base = layPolicy(DEFAULT_POLICY, options)
  // Read now, so that an app may put this cache's `fetch` in the global's place.
  const { key, fetch = globalThis.fetch, now = () => Date.now() } = options

  const events = new Emitter<HttpCacheEvents>(['update', 'error'], (cause, name) => {
    if (name !== 'error') report(new CacheError('listener', `A listener for ${name} threw`, { cause }))
  })
  const report = (error: CacheError) => events.emit('error', error)
  const store = new ResponseStore(options, report)
  const { cache, keys } = store
  const wipes = new Wipes(options.name)
  const host: Host = { store, wipes, key, now, report, fetch: request => fetch(request) }

  cache.on('error', report)
  cache.on('reset', ({ source }) => source === 'remote' && wipes.remote++)
  cache.on('set', async write => {
    const update = events.has('update') && (await updateOf(cache, write).catch(store.fail))
    if (update) events.emit('update', update)
  })

  return {
    cache,
    async fetch(input, init, policy) {
      checkInitNames(init, policy)
      checkCallNames('fetch', policy, options)
      const request = new Request(input, init)
      return respond(host, {
        request,
        policy: layPolicy(base, policy),
        intercepted: false,
        wipeCount: wipes.count,
      })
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
      return cache.deleteByTag(keys.urlTag((url instanceof Request ? url : new Request(url)).url))
    },
    async deleteByTag(tag, ignored?: unknown) {
      checkRemovalNames('deleteByTag', ignored)
      return cache.deleteByTag(tag)
    },
    async deleteByScope(scope, ignored?: unknown) {
      checkRemovalNames('deleteByScope', ignored)
      check(typeof scope === 'string', 'scope', scope, 'a string')
      wipes.addScope(keys.scopeTag(scope))
      return cache.deleteByTag(keys.scopeTag(scope))
    },
    async clear(ignored?: unknown) {
      checkRemovalNames('clear', ignored)
      wipes.add()
      await cache.clear()
    },
    on(name, listener, ignored?: unknown) {
      warnIgnored('http.on', ignored)
      return events.on(name, listener)
    },
    close(ignored?: unknown) {
      warnIgnored('http.close', ignored)
      return cache.close()
    },
  }
}
