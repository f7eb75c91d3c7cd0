import { CacheError } from '../../errors.js'
import type { Lock } from '../../tabs/locks.js'
import { after } from '../../util/async.js'
import { show } from '../../util/check.js'
import type { Key } from '../../util/key.js'
import { checkFunction } from '../arguments.js'
import { checkCall } from '../options/calls.js'
import type { Parts } from '../parts.js'
import { withDefaults } from '../settings.js'
import type { TabCache } from '../types/tab-cache.js'
import { inherited } from '../values/item.js'
import { Attempt, type AttemptNeeds, type Body } from './attempt.js'

const MAX_RUNS = 100
/** Where locks do not keep rivals apart, a random pause after this many runs does. */
const PROMPT_RUNS = 3
const LONGEST_PAUSE = 20

type Needs = AttemptNeeds & Pick<Parts, 'store'>

/**
 * Optimistic: the commit checks that nothing read has changed. Locks only spare rivals from running in vain:
 * a run takes the lock of the key that it expects to be fought over.
 */
async function transact<T>(needs: Needs, body: Body<T>, contested?: Key): Promise<T> {
  const { locks, store, status } = needs
  let lock: Lock | undefined
  try {
    for (let run = 1; run <= MAX_RUNS; run++) {
      if (contested !== undefined && !lock) {
        lock = locks.request('update', contested, !store.health.outage)
        await lock.ready
      }
      status.check()
      const ending = await new Attempt(needs).run(body)
      if (ending.committed) return ending.result
      contested ??= ending.contested
      if (run > PROMPT_RUNS) await new Promise<void>(resolve => after(Math.random() * LONGEST_PAUSE, resolve))
    }
  } finally {
    lock?.release()
  }
  const message = `${show(contested)} changed during each of ${MAX_RUNS} runs; does the callback itself write it?`
  throw new CacheError('conflict', message, { key: contested })
}

/** The methods that read and write as one step. */
export function transactions(needs: Needs): Pick<TabCache, 'update' | 'transaction'> {
  return {
    async transaction(run, ignored?: unknown) {
      checkCall('transaction', ignored)
      checkFunction('run', run)
      return transact(needs, tx => run(tx))
    },
    async update(key, change, options) {
      needs.status.checkKey(key)
      checkCall('update', options)
      const { ttl, tags, pinned, persist } = options ?? {}
      checkFunction('change', change)
      const body: Body<never> = async (tx, read) => {
        const next = await change(await tx.get(key, { allowStale: options?.allowStale }))
        if (next === undefined) tx.delete(key)
        else tx.set(key, next, withDefaults(inherited(await read(key)), { ttl, tags, pinned, persist }))
        return next as never
      }
      return transact(needs, body, key)
    },
  }
}
