import { CacheError } from '../errors.js'
import type { Lock } from '../tabs/locks.js'
import { after } from '../util/async.js'
import { show } from '../util/check.js'
import type { Key } from '../util/key.js'
import { checkFunction } from './arguments.js'
import { recode } from './codec.js'
import type { Core } from './core.js'
import type { Fence } from './fences.js'
import { isServed } from './freshness.js'
import { checkEntry, createItem, inherited, type Item } from './item.js'
import { Loans } from './loans.js'
import { lookup } from './lookup.js'
import { checkCall } from './options/calls.js'
import { withDefaults } from './settings.js'
import { submit } from './submit.js'
import type { CacheTransaction, TabCache } from './types/tab-cache.js'

const MAX_RUNS = 100
/** Where locks do not keep rivals apart, a random pause after this many runs does. */
const PROMPT_RUNS = 3
const LONGEST_PAUSE = 20

/** `read` gives a key's committed item, stale or not. */
type Body<T> = (
  tx: CacheTransaction<unknown>,
  read: (key: Key) => Promise<Item | undefined>,
) => T | PromiseLike<T>

/** One run of the callback, and its commit. Resolves to nothing after a conflict. */
async function attempt<T>(
  core: Core,
  body: Body<T>,
  fences: Fence[],
  loans: Loans,
): Promise<{ result: T } | undefined> {
  const { settings } = core
  const reads = new Map<Key, Promise<Item | undefined>>()
  const writes = new Map<Key, Item | undefined>()
  let open = true
  let unread: CacheError | undefined

  const check = (key: Key): void => {
    if (!open) throw new CacheError('closed', 'The transaction has ended', { key })
    core.check([key])
  }
  const readOnce = async (key: Key): Promise<Item | undefined> => {
    const fence = core.fences.open(key)
    fences.push(fence)
    const { item, tier, error } = await lookup(core, key, 'use', fence)
    // A failed read is not absence.
    if (error && !core.memoryIsAll) throw (unread = error)
    if (item) core.served(key, tier)
    return item
  }
  const read = (key: Key): Promise<Item | undefined> =>
    reads.get(key) ?? reads.set(key, readOnce(key)).get(key)!
  const write = (key: Key, item?: Item): void => {
    writes.delete(key)
    writes.set(key, item)
  }
  const tx: CacheTransaction<unknown> = {
    async get(key, options) {
      checkCall('tx.get', options)
      check(key)
      const item = writes.has(key) ? writes.get(key) : await read(key)
      return item && isServed(settings, item, { allowStale: options?.allowStale })
        ? loans.lend(item)
        : undefined
    },
    set(key, value, options) {
      check(key)
      checkCall('tx.set', options)
      checkEntry(key, value)
      write(key, loans.markEdited(createItem(settings, key, value, options)))
    },
    delete(key, ignored?: unknown) {
      checkCall('tx.delete', ignored)
      check(key)
      write(key)
    },
  }

  let result: T
  try {
    result = await body(tx, read)
  } catch (error) {
    // Reads from either side of another commit may be what made it throw.
    if (fences.some(fence => fence.broken) && reads.size > 1) return undefined
    throw error
  } finally {
    open = false
  }
  core.check([])
  if (unread) throw unread
  // Each read caught up, so unbroken fences mean that all of them held at the time of the last.
  if (!writes.size) return fences.some(fence => fence.broken) ? undefined : { result }

  const items = [...writes.values()].filter(item => !!item)
  const keys = [...writes.keys()].filter(key => !writes.get(key))
  const invalidations = keys.length ? [{ action: 'delete' as const, keys, time: settings.now() }] : []
  const { applied, error } = await submit(core, { items, invalidations }, { fences, strict: true })
  if (applied) return { result }
  if (error!.code !== 'conflict') throw error!
}

/**
 * Optimistic: the commit checks that nothing read has changed. Locks only spare rivals from running in vain:
 * a run takes the lock of the key that it expects to be fought over.
 */
async function transact<T>(core: Core, body: Body<T>, contested?: Key): Promise<T> {
  let lock: Lock | undefined
  try {
    for (let run = 1; run <= MAX_RUNS; run++) {
      if (contested !== undefined && !lock)
        await (lock = core.locks.request('update', contested, !core.disk.outage)).ready
      core.check([])
      const fences: Fence[] = []
      const loans = new Loans(core.settings, item => recode(core, item))
      let done: { result: T } | undefined
      try {
        done = await attempt(core, body, fences, loans)
        if (done) return done.result
      } finally {
        if (!done) loans.undo()
        for (const fence of fences) core.fences.close(fence)
      }
      contested ??= fences.find(fence => fence.broken)?.key
      if (run > PROMPT_RUNS) await new Promise<void>(resolve => after(Math.random() * LONGEST_PAUSE, resolve))
    }
  } finally {
    lock?.release()
  }
  const message = `${show(contested)} changed during each of ${MAX_RUNS} runs; does the callback itself write it?`
  throw new CacheError('conflict', message, { key: contested })
}

/** The methods that read and write as one step. */
export function transactions(core: Core): Pick<TabCache, 'update' | 'transaction'> {
  return {
    async transaction(run, ignored?: unknown) {
      checkCall('transaction', ignored)
      checkFunction('run', run)
      return transact(core, tx => run(tx))
    },
    async update(key, change, options) {
      core.check([key])
      checkCall('update', options)
      const { ttl, tags, pinned, persist } = options ?? {}
      checkFunction('change', change)
      const body: Body<never> = async (tx, read) => {
        const next = await change(await tx.get(key, { allowStale: options?.allowStale }))
        if (next === undefined) tx.delete(key)
        else tx.set(key, next, withDefaults(inherited(await read(key)), { ttl, tags, pinned, persist }))
        return next as never
      }
      return transact(core, body, key)
    },
  }
}
