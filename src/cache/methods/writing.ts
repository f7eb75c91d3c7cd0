import { CacheError } from '../../errors.js'
import { check } from '../../util/check.js'
import { keysOf, type Key } from '../../util/key.js'
import { EVERYTHING, type Action, type Scope } from '../../util/scope.js'
import { toList } from '../arguments.js'
import type { Parts } from '../parts.js'
import { obsolete } from '../values/freshness.js'
import { checkEntry, createItem, type Item } from '../values/item.js'
import { checkCall, checkPurge } from '../options/calls.js'
import { checkArgument } from '../options/rules.js'
import { withDefaults } from '../settings.js'
import type { SetOptions } from '../types/entry.js'
import type { TabCache } from '../types/tab-cache.js'

type Removing =
  'delete' | 'deleteMany' | 'deleteByTag' | 'deleteByPrefix' | 'expire' | 'expireByTag' | 'clear' | 'purge'
type Input = readonly [Key, unknown, SetOptions?]

/** The methods that change entries outright. */
export function writing(
  parts: Pick<Parts, 'settings' | 'status' | 'feed' | 'store' | 'memory' | 'committer'>,
  abortLoads: () => void,
): Pick<TabCache, 'set' | 'setMany' | Removing> {
  const { settings, status, feed, store, memory, committer } = parts

  const invalidate = async (action: Action, scope: Scope): Promise<number> => {
    status.check(scope.keys)
    const invalidation = { ...scope, action, time: settings.now() }
    const { error, reached } = await committer.submit({ items: [], invalidations: [invalidation] })
    if (error && !status.hasNoDisk) throw error
    return reached
  }

  const write = async (method: 'set' | 'setMany', inputs: Input[], shared?: SetOptions): Promise<boolean> => {
    status.check()
    checkCall(method, shared)
    for (const input of inputs) {
      check(Array.isArray(input), 'an entry', input, 'a [key, value] pair')
      checkEntry(input[0], input[1])
      checkCall(method, input[2])
    }
    let items: Item[]
    try {
      items = inputs.map(([key, value, own]) =>
        createItem(settings, key, value, own ? withDefaults(shared ?? {}, own) : shared),
      )
    } catch (error) {
      // The value is sound and only past a limit, so the one it was to replace is no longer current.
      if (error instanceof CacheError && error.code === 'too-large') {
        await invalidate('replace', { keys: inputs.map(input => input[0]) }).catch(() => {})
      }
      throw error
    }
    if (items.length > 1) items = lastOfEachKey(items)
    const { applied, error } = await committer.submit({ items, invalidations: [] })
    if (!applied) throw error!
    return !error && !items.some(item => item.memoryOnly)
  }

  const byTag = async (action: 'delete' | 'expire', tag: string, ignored: unknown): Promise<number> => {
    checkCall(`${action}ByTag`, ignored)
    checkArgument('tag', tag)
    return invalidate(action, { tags: [tag] })
  }

  return {
    set: (key, value, options) => write('set', [[key, value]], options),
    setMany: async (entries, options) => write('setMany', toList('entries', entries), options),
    async delete(key, ignored?: unknown) {
      checkCall('delete', ignored)
      return (await invalidate('delete', { keys: [key] })) > 0
    },
    async deleteMany(keys, ignored?: unknown) {
      checkCall('deleteMany', ignored)
      return invalidate('delete', { keys: toList('keys', keys) })
    },
    deleteByTag: (tag, ignored?: unknown) => byTag('delete', tag, ignored),
    async deleteByPrefix(prefix, ignored?: unknown) {
      checkCall('deleteByPrefix', ignored)
      checkArgument('prefix', prefix)
      return invalidate('delete', { prefixes: [prefix] })
    },
    async expire(key, ignored?: unknown) {
      checkCall('expire', ignored)
      return (await invalidate('expire', { keys: [key] })) > 0
    },
    expireByTag: (tag, ignored?: unknown) => byTag('expire', tag, ignored),
    async clear(options) {
      status.check()
      checkCall('clear', options)
      const cleared = invalidate('delete', { all: true })
      if (options?.abortLoads) abortLoads()
      await cleared
    },
    async purge(time?: unknown, ignored?: unknown) {
      const by = checkPurge(time, ignored) ?? settings.now()
      status.check()
      // An entry that never expires has not expired even by the end of time.
      const isObsolete = obsolete(settings, 0, Math.min(by, Number.MAX_VALUE))
      const unsaved = memory.within(EVERYTHING).filter(item => !item.saved && isObsolete(item))
      for (const { key } of unsaved) {
        memory.forget(key)
        feed.publish({ type: 'eviction', key })
      }
      const keys = keysOf(unsaved.filter(item => item.value !== undefined))
      feed.publish({ type: 'removed', keys, reason: 'expire', source: 'local' })
      return keys.length + (status.memoryIsAll ? 0 : await store.sweep(isObsolete))
    },
  }
}

function lastOfEachKey(items: Item[]): Item[] {
  const byKey = new Map<Key, Item>()
  for (const item of items) {
    byKey.delete(item.key)
    byKey.set(item.key, item)
  }
  return [...byKey.values()]
}
