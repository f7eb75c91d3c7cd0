import { CacheError } from '../errors.js'
import { check } from '../util/check.js'
import type { Key } from '../util/key.js'
import type { Action, Scope } from '../util/scope.js'
import type { Core } from './core.js'
import { WATCHING } from './fences.js'
import { obsolete } from './freshness.js'
import { checkEntry, createItem, MEMORY_ONLY, type Item } from './item.js'
import { checkArgument, checkCallOptions, toList, withDefaults } from './settings.js'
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

  const store = async (inputs: Input[], shared?: SetOptions): Promise<boolean> => {
    core.check([], shared)
    for (const input of inputs) {
      check(Array.isArray(input), 'an entry', input, 'a [key, value] pair')
      checkEntry(input[0], input[1])
      checkCallOptions(input[2])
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

  const byTag = async (action: 'delete' | 'expire', tag: string): Promise<number> => {
    checkArgument('tag', tag)
    return invalidate(action, { tags: [tag] })
  }

  return {
    set: (key, value, options) => store([[key, value]], options),
    setMany: async (entries, options) => store(toList('entries', entries), options),
    delete: async key => (await invalidate('delete', { keys: [key] })) > 0,
    deleteMany: async keys => invalidate('delete', { keys: toList('keys', keys) }),
    deleteByTag: tag => byTag('delete', tag),
    async deleteByPrefix(prefix) {
      checkArgument('prefix', prefix)
      return invalidate('delete', { prefixes: [prefix] })
    },
    expire: async key => (await invalidate('expire', { keys: [key] })) > 0,
    expireByTag: tag => byTag('expire', tag),
    async clear(options) {
      core.check([], options)
      const cleared = invalidate('delete', { all: true })
      if (options?.abortLoads) abortLoads()
      await cleared
    },
    async purge() {
      core.check([])
      const isObsolete = obsolete(settings, 0)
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
