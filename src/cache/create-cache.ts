import { CacheAbortError } from '../errors.js'
import type { Key } from '../util/key.js'
import { EVERYTHING } from '../util/scope.js'
import { Core } from './core.js'
import { ALL, WATCHING } from './fences.js'
import { listing } from './listing.js'
import { loading } from './loading.js'
import { Loads } from './loads.js'
import { checkCall } from './options/calls.js'
import { checkResize } from './options/rules.js'
import { reading } from './reading.js'
import { toSettings } from './settings.js'
import { transactions } from './transactions.js'
import type { CacheStats } from './types/events.js'
import type { CacheOptions } from './types/options.js'
import type { TabCache } from './types/tab-cache.js'
import { watch } from './watch.js'
import { writing } from './writing.js'

/**
 * Opens the cache of this name, which all of the origin's tabs and workers share. It returns at once and can be
 * used at once; storage opens behind it. Throws a `TypeError` or `RangeError` for a wrong option.
 */
export function createCache<V = unknown, K extends Key = Key>(options: CacheOptions<V, K>): TabCache<V, K> {
  const core = new Core(toSettings(options as unknown as CacheOptions<unknown>))
  const { memory, disk } = core
  const loads = new Loads(core)
  const reads = reading(core)
  const abortLoads = (code: 'load-aborted' | 'closed', by: string): void =>
    loads.abortAll(key => new CacheAbortError(code, `The load was aborted by ${by}()`, { key }))
  const settled = (insist?: boolean): Promise<unknown> =>
    new Promise<void>(resolve => disk.barrier(resolve, insist))
  let closing: Promise<void> | undefined

  const close = async (): Promise<void> => {
    core.closed = true
    abortLoads('closed', 'close')
    core.fences.hit(EVERYTHING, WATCHING)
    core.coherence.stopServing()
    await disk.close()
    core.locks.releaseAll()
    core.coherence.close()
    await Promise.allSettled(core.conversions)
    core.fences.hit(EVERYTHING, ALL)
    memory.clear()
    core.setStatus({ state: 'closed' })
  }

  const cache: TabCache = {
    name: options.name,
    get status() {
      return core.status
    },
    ...reads,
    ...listing(core, reads.peek),
    ...writing(core, () => abortLoads('load-aborted', 'clear')),
    ...loading(core, loads),
    ...transactions(core),
    watch(key, ignored?: unknown) {
      checkCall('watch', ignored)
      return watch(core, key)
    },
    on(name, listener, ignored?: unknown) {
      checkCall('on', ignored)
      return core.events.on(name, listener)
    },
    stats(ignored?: unknown) {
      checkCall('stats', ignored)
      return stats(core)
    },
    close(ignored?: unknown) {
      checkCall('close', ignored)
      closing ??= close()
      return closing
    },
    async resize(limits) {
      core.check([])
      checkResize(limits)
      memory.maxEntries = limits.memory?.maxEntries ?? memory.maxEntries
      memory.maxSize = limits.memory?.maxBytes ?? memory.maxSize
      if (!limits.disk) return
      disk.resize([limits.disk.maxEntries, limits.disk.maxBytes])
      await settled()
    },
    async sync(ignored?: unknown) {
      checkCall('sync', ignored)
      core.check([])
      await settled(true)
      core.coherence.synced()
    },
    async flush(ignored?: unknown) {
      checkCall('flush', ignored)
      await (closing ?? settled())
    },
  }
  return cache as unknown as TabCache<V, K>
}

function stats({ memory, disk, counts, settings }: Core): CacheStats {
  const { directory } = disk.replica
  const [maxEntries, maxBytes] = settings.diskLimits === false ? [0, 0] : disk.limits
  return {
    memory: {
      hits: counts.memoryHits,
      evictions: counts.memoryEvictions,
      entries: memory.size,
      bytes: memory.totalSize,
      maxEntries: memory.maxEntries,
      maxBytes: memory.maxSize,
    },
    disk: {
      hits: counts.diskHits,
      evictions: counts.diskEvictions,
      entries: directory?.usage.count ?? 0,
      bytes: directory?.usage.bytes ?? 0,
      maxEntries,
      maxBytes,
    },
    misses: counts.misses,
    loads: counts.loads,
    loadErrors: counts.loadErrors,
  }
}
