import { CacheAbortError } from '../errors.js'
import type { Key } from '../util/key.js'
import { EVERYTHING } from '../util/scope.js'
import { checkFunction } from './arguments.js'
import { Loads } from './loading/loads.js'
import { listing } from './methods/listing.js'
import { loading } from './methods/loading.js'
import { reading } from './methods/reading.js'
import { writing } from './methods/writing.js'
import { observe } from './observing/observe.js'
import { watch } from './observing/watch.js'
import { checkCall } from './options/calls.js'
import { checkResize } from './options/rules.js'
import { createParts, type Parts } from './parts.js'
import { toSettings } from './settings.js'
import { transactions } from './transactions/transact.js'
import type { CacheStats } from './types/events.js'
import type { CacheOptions } from './types/options.js'
import type { TabCache } from './types/tab-cache.js'

/**
 * Opens the cache of this name, which all of the origin's tabs and workers share. It returns at once and can be
 * used at once; storage opens behind it. It stays in memory until `close()`. Throws a `TypeError` or `RangeError`
 * for a wrong option.
 */
export function createCache<V = unknown, K extends Key = Key>(options: CacheOptions<V, K>): TabCache<V, K> {
  const parts = createParts(toSettings(options as unknown as CacheOptions<unknown>))
  const { status, events, store, memory } = parts
  const loads = new Loads(parts)
  const reads = reading(parts)
  const abortLoads = (code: 'load-aborted' | 'closed', by: string): void =>
    loads.abortAll(key => new CacheAbortError(code, `The load was aborted by ${by}()`, { key }))
  const settled = (insists?: boolean): Promise<void> =>
    new Promise(resolve => store.barrier(resolve, insists))
  let closing: Promise<void> | undefined

  const close = async (): Promise<void> => {
    status.beginClosing()
    abortLoads('closed', 'close')
    await store.close()
    parts.locks.releaseAll()
    parts.link.close()
    await parts.codec.finish()
    memory.close()
    status.set({ state: 'closed' })
  }

  const cache: TabCache = {
    name: options.name,
    get status() {
      return status.current
    },
    ...reads,
    ...listing(parts, reads.peek),
    ...writing(parts, () => abortLoads('load-aborted', 'clear')),
    ...loading(parts, loads),
    ...transactions(parts),
    watch(key, ignored?: unknown) {
      checkCall('watch', ignored)
      return watch(parts, key)
    },
    observe: observe(parts, loads),
    on(name, listener, ignored?: unknown) {
      checkCall('on', ignored)
      return events.on(name, listener)
    },
    off(name, listener, ignored?: unknown) {
      checkCall('off', ignored)
      checkFunction('listener', listener)
      return events.off(name, listener)
    },
    stats(ignored?: unknown) {
      checkCall('stats', ignored)
      return stats(parts)
    },
    close(ignored?: unknown) {
      checkCall('close', ignored)
      closing ??= close()
      return closing
    },
    async resize(limits, ignored?: unknown) {
      status.check()
      checkCall('resize', ignored)
      checkResize(limits)
      memory.resize(limits.memory)
      if (!limits.disk) return
      store.resize([limits.disk.maxEntries, limits.disk.maxBytes])
      await settled()
    },
    async sync(ignored?: unknown) {
      checkCall('sync', ignored)
      status.check()
      await settled(true)
      // Nothing is served after it that the disk could not vouch for.
      const { outage, sealed } = store.health
      for (const item of outage || !sealed ? memory.within(EVERYTHING) : []) {
        if (item.saved || !outage) memory.forget(item.key)
      }
    },
    async flush(ignored?: unknown) {
      checkCall('flush', ignored)
      await (closing ?? settled())
    },
  }
  return cache as unknown as TabCache<V, K>
}

function stats({ memory, store, counters }: Parts): CacheStats {
  const { count, bytes, limits } = store.usage()
  const { misses, loads, loadErrors } = counters
  return {
    memory: { hits: counters.memoryHits, evictions: counters.memoryEvictions, ...memory.usage },
    disk: {
      hits: counters.diskHits,
      evictions: counters.diskEvictions,
      entries: count,
      bytes,
      maxEntries: limits[0],
      maxBytes: limits[1],
    },
    misses,
    loads,
    loadErrors,
  }
}
