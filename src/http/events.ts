import { CacheError } from '../index.js'
import { check } from '../util/check.js'
import { Emitter } from '../util/emitter.js'
import { warnIgnored } from '../util/options.js'
import type { ResponseStore } from './store/response-store.js'
import { Updates } from './store/updates.js'
import type { HttpCache, HttpCacheEvents } from './types.js'

type UpdateEvent = HttpCacheEvents['update']

export function createEmitter(): Emitter<HttpCacheEvents> {
  const emitter: Emitter<HttpCacheEvents> = new Emitter(['update', 'error'], (cause, name) => {
    if (name !== 'error') emitter.emit('error', listenerFailure(cause))
  })
  return emitter
}

/** Feeds the emitter from the store, and returns the `on` of an HTTP cache. */
export function listenTo({ cache, fail }: ResponseStore, emitter: Emitter<HttpCacheEvents>): HttpCache['on'] {
  const updates = new Updates(cache)
  cache.on('error', error => emitter.emit('error', error))
  cache.on('set', async write => {
    const update = emitter.has('update') && (await updates.of(write).catch(fail))
    if (update) emitter.emit('update', update)
  })

  const listenSince = (time: number, listener: (event: UpdateEvent) => unknown) => {
    // An update that comes during the look back may be found both ways.
    const told = new Set<string>()
    let lookingBack = true
    let listening = true
    const tell = async (event: UpdateEvent) => {
      const id = updates.idOf(event)
      if (!listening || told.has(id)) return
      if (lookingBack) told.add(id)
      await listener(event)
    }
    const unsubscribe = emitter.on('update', tell)
    void updates.since(time).then(missed => {
      for (const event of missed) tell(event).catch(cause => emitter.emit('error', listenerFailure(cause)))
      lookingBack = false
    }, fail)
    return () => {
      listening = false
      unsubscribe()
    }
  }

  return (name, listener, options) => {
    warnIgnored('http.on', options, name === 'update' ? ['since'] : [])
    const since = name === 'update' ? options?.since : undefined
    if (since === undefined) return emitter.on(name, listener)
    const time = since instanceof Date ? since.getTime() : since
    check(typeof time === 'number' && !Number.isNaN(time), 'since', since, 'a time in epoch ms or a Date')
    check(typeof listener === 'function', 'listener', listener, 'a function')
    return listenSince(time, listener as (event: UpdateEvent) => unknown)
  }
}

function listenerFailure(cause: unknown): CacheError {
  return new CacheError('listener', 'A listener for update threw', { cause })
}
