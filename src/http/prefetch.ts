import { CacheError, CacheLoadError } from '../index.js'
import { check, checkNumber, checkType } from '../util/check.js'
import { tagsFor } from './exchange/admit.js'
import { abandon } from './exchange/consult.js'
import { Deadline } from './exchange/deadline.js'
import type { Call, Exchange, Host } from './exchange/exchange.js'
import { load } from './exchange/load.js'
import { open, scopeOf } from './exchange/open.js'
import type { Policy } from './options.js'
import { WIPED } from './store/wipes.js'
import type { PrefetchOptions } from './types.js'

/** Each turn but the last was lost to another request for the same key. */
const MAX_TURNS = 5

/** Stores each URL pinned, a few at a time. */
export async function prefetch(
  host: Host,
  urls: Iterable<RequestInfo | URL>,
  policy: Policy,
  { concurrency = 6, onProgress, signal }: PrefetchOptions = {},
): Promise<void> {
  check(
    typeof urls === 'object' && urls?.[Symbol.iterator],
    'urls',
    urls,
    'an array or other iterable of URLs',
  )
  checkNumber('concurrency', concurrency, 1)
  checkType('onProgress', onProgress, 'function')
  const requests = Array.from(urls, url => new Request(url, signal && { signal }))
  const wipeCount = host.wipes.count
  const jobs = requests.map(request => {
    const call: Call = { request, policy, intercepted: false, wipeCount }
    const scope = scopeOf(call)
    // A failure is reported when the request has its turn.
    scope.catch(() => {})
    return { call, scope }
  })
  await host.store.cache.sync().catch(host.store.fail)
  const { remote } = host.wipes
  const errors: CacheError[] = []
  let done = 0

  const queue = jobs.values()
  const work = async () => {
    for (const { call, scope } of queue) {
      const { request } = call
      if (signal?.aborted) return
      const error = await pin(host, call, scope, remote).then(
        () => undefined,
        (cause: unknown) => explain(host.store.keys.storedUrl(request.url), cause),
      )
      if (signal?.aborted) return
      if (error) errors.push(error)
      done++
      try {
        onProgress?.({ url: request.url, error, done, failed: errors.length, total: requests.length })
      } catch (cause) {
        host.report(new CacheError('listener', 'onProgress threw', { cause }))
      }
    }
  }
  await Promise.all(Array.from({ length: Math.min(concurrency, requests.length) }, work))
  signal?.throwIfAborted()
  if (errors.length) {
    const message = `${errors.length} of ${requests.length} URLs could not be prefetched. ${errors[0].message}`
    throw new CacheLoadError('load-failed', message, { cause: new AggregateError(errors) })
  }
}

/** `cause` is an error, or the words for why a response was refused. */
function explain(url: string, cause: unknown): CacheError {
  const reason = cause instanceof Error ? cause.message : String(cause)
  return new CacheLoadError('load-failed', `${url} is not stored: ${reason}`, { key: url, cause })
}

/** Resolves once the request's response is on disk and pinned. `scope` is what it had when the prefetch began. */
async function pin(host: Host, call: Call, scope: Promise<unknown>, remoteWipes: number): Promise<void> {
  const opened = call.request.method === 'HEAD' ? undefined : await open(host, call)
  if (!opened) throw new Error('the request is not one that can be cached')
  // The request may have one user's headers and the next one's cookies, so it belongs to neither.
  if (opened.scope !== (await scope)) throw new Error('its scope has changed since the prefetch began')
  const exchange: Exchange = { ...opened, purpose: 'prefetch' }
  const { cache } = host.store

  // `load` does not say whether its write reached the disk; the `error` event does.
  const failures = new Map<unknown, CacheError>()
  const deadline = new Deadline(call.policy.hardTimeout)
  const stopListening = cache.on('error', error => failures.set(error.key, error))
  try {
    for (let turn = 1; turn <= MAX_TURNS; turn++) {
      const slot = await host.store.find(exchange)
      if (host.wipes.remote > remoteWipes || host.wipes.since(call.wipeCount, exchange.address.tags)) {
        throw new Error(WIPED)
      }
      const result = await load(exchange, slot, deadline.signal)
      await abandon(Promise.resolve(result))
      deadline.signal.throwIfAborted()
      const refusal = result.response && (await result.done)
      if (refusal) throw refusal instanceof Error ? refusal : new Error(refusal as string)

      const entry = await cache.peekEntry(slot.key)
      const isNew = entry && entry.value.id !== slot.storedId && host.store.matches(entry.value, exchange)
      if (isNew && entry.pinned && tagsFor(exchange, entry).every(tag => entry.tags.includes(tag))) {
        const failure = cache.status.reason !== 'disabled' && (failures.get(slot.key) ?? cache.status.error)
        if (failure) throw failure
        return
      }
      if (result.response && !isNew)
        throw failures.get(slot.key) ?? new Error('it was removed or invalidated meanwhile')
    }
    throw new Error('other requests kept replacing it')
  } finally {
    deadline.stop()
    stopListening()
  }
}
