import { CacheError } from '../errors.js'
import { check } from '../util/check.js'
import type { Key } from '../util/key.js'
import type { Action, Scope } from '../util/scope.js'
import { toList } from './arguments.js'
import type { Core } from './core.js'
import { WATCHING } from './fences.js'
import { obsolete } from './freshness.js'
import { checkEntry, createItem, MEMORY_ONLY, type Item } from './item.js'
import { checkCall, checkPurge } from './options/calls.js'
import { checkArgument } from './options/rules.js'
import { withDefaults } from './settings.js'
import { submit } from './submit.js'
import type { SetOptions } from './types/entry.js'
import type { TabCache } from './types/tab-cache.js'

type Removing =
  'delete' | 'deleteMany' | 'deleteByTag' | 'deleteByPrefix' | 'expire' | 'expireByTag' | 'clear' | 'purge'
type Input = readonly [Key, unknown, SetOptions?]

/** The methods that change entries outright. */
export function writing(core: Core, abortLoads: () => void): Pick<TabCache, 'set' | 'setMany' | Removing> {
  const { settings } = core

  const invalidate = async (action: Action, scope: Scope): Promise<number> => {
    core.check(scope.keys ?? [])
    const invalidation = { ...scope, action, time: settings.now() }
    const { error, reached } = await submit(core, { items: [], invalidations: [invalidation] })
    const { reason } = core.status
    if (error && reason !== 'disabled' && reason !== 'unsupported') throw error
    return reached
  }

  const store = async (method: 'set' | 'setMany', inputs: Input[], shared?: SetOptions): Promise<boolean> => {
    core.check([])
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
    const { applied, error } = await submit(core, { items, invalidations: [] })
    if (!applied) throw error!
    return !error && !items.some(item => item.flags & MEMORY_ONLY)
  }

  const byTag = async (action: 'delete' | 'expire', tag: string, ignored: unknown): Promise<number> => {
    checkCall(`${action}ByTag`, ignored)
    checkArgument('tag', tag)
    return invalidate(action, { tags: [tag] })
  }

  return {
    set: (key, value, options) => store('set', [[key, value]], options),
    setMany: async (entries, options) => store('setMany', toList('entries', entries), options),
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
      core.check([])
      checkCall('clear', options)
      const cleared = invalidate('delete', { all: true })
      if (options?.abortLoads) abortLoads()
      await cleared
    },
    async purge(time?: unknown, ignored?: unknown) {
      const by = checkPurge(time, ignored) ?? settings.now()
      core.check([])
      // An entry that never expires has not expired even by the end of time.
      const isObsolete = obsolete(settings, 0, Math.min(by, Number.MAX_VALUE))
      const held = [...core.memory.values()].filter(item => item.unsaved && isObsolete(item))
      for (const { key, value } of held) {
        core.forget(key)
        core.fences.hitKey(key, WATCHING)
        if (value !== undefined) core.emit('remove', { key, reason: 'expire', source: 'local' })
      }
      const count = held.filter(item => item.value !== undefined).length
      return (
        count + (core.memoryIsAll ? 0 : (await core.disk.runChore(draft => draft.sweep(isObsolete))).length)
      )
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
