import { conflict, type Invalidation, type Meta, type Write } from '../disk/model.js'
import { CacheError } from '../errors.js'
import { show } from '../util/check.js'
import { keysOf, type Key } from '../util/key.js'
import { applyAtOnce, applyDecided, claim, settleDisplaced, voidItems, withdraw } from './apply.js'
import { encode } from './codec.js'
import type { Core } from './core.js'
import type { Fence } from './fences.js'
import { MEMORY_ONLY, type Item } from './item.js'
import { clones } from './values/kinds.js'
import type { Change } from './pending.js'
import { unstorable } from './values/unstorable.js'

/** Makes a change depend on what was read for it. Such a change shows only once it is decided. */
export interface Condition {
  /** It is dropped if any of these is broken. */
  fences: readonly Fence[]
  /** When its value was asked of the source. Another context's write from after that outranks it. */
  since?: number
  /** It is dropped, and not kept in memory, if the disk does not take it. */
  strict?: boolean
}

export interface Outcome {
  /** Whether this context now sees the change. */
  applied: boolean
  /** Why it is not on disk. */
  error?: CacheError
  /** How many entries its invalidations reached. */
  reached: number
}

/** The one path for changes: to memory, to the fences, to disk, and then to listeners. Never rejects. */
export function submit(core: Core, change: Change, condition?: Condition): Promise<Outcome> {
  const { items, invalidations } = change
  const puts = items.some(isMemoryOnly) ? items.filter(item => !isMemoryOnly(item)) : items
  let heldKeys = condition ? [] : applyAtOnce(core, change)

  return new Promise(resolve => {
    let settled = false
    let tooLarge: CacheError | undefined
    /** `invalid` if the fault lies with a value, and not with the disk. */
    const settle = (error: CacheError | undefined, diskKeys: Key[][], invalid?: boolean): void => {
      if (settled) return
      settled = true
      let refused = invalid || (condition?.strict && !core.memoryIsAll)
      // What the disk could not decide is decided here.
      if (error && !refused && condition?.fences.some(fence => fence.broken)) error = conflict()
      refused ||= error?.code === 'conflict'
      const applied = !error || !refused
      if (applied) {
        for (const item of items) {
          item.stored = undefined
          item.unsaved = !!error || isMemoryOnly(item)
        }
        if (condition) heldKeys = applyDecided(core, change, condition.fences)
        else core.pending.settle(change)
        settleDisplaced(core, change)
      } else if (!condition) withdraw(core, change)
      if (applied && error) fallBack(core, write, error, condition?.since)
      const reached = applied ? report(core, change, heldKeys, diskKeys) : 0
      resolve({ applied: applied && !tooLarge, error: tooLarge ?? error, reached })
    }

    const write: Write = {
      puts,
      invalidations:
        puts === items ? invalidations : [...invalidations, outdating(items.filter(isMemoryOnly))],
      waiting: !!core.settings.serialize && puts.length > 0,
      strict: condition?.strict,
      claim: condition && (() => claim(core, change, condition.fences)),
      done: (error, diskKeys) =>
        error?.code === 'invalid-value' ? settle(blame(puts, error), [], true) : settle(error, diskKeys),
    }
    // A removal that the caller is told has failed is worth a wait.
    core.disk.write(write, !condition && !items.length)
    if (settled || !write.waiting) return
    void Promise.all(puts.map(item => encode(core, item)))
      .catch((error: CacheError) => {
        if (settled || condition || error.code !== 'too-large') settle(error, [], true)
        else {
          // As when it shows at the call: the values are refused, and the older ones are no longer current.
          tooLarge = error
          voidItems(core, change)
        }
        Object.assign(write, {
          puts: [],
          invalidations: tooLarge ? [outdating(items)] : [],
          claim: undefined,
        })
      })
      .then(() => {
        // Their sizes are now those of their stored forms.
        for (const item of items) if (core.memory.peek(item.key) === item) core.remember(item)
        write.waiting = false
        core.disk.wake()
      })
  })
}

const isMemoryOnly = (item: Item): boolean => !!(item.flags & MEMORY_ONLY)

/** Removes the values that these items take the place of. */
const outdating = (items: readonly Meta[], time = items.at(-1)!.mtime): Invalidation => ({
  action: 'replace',
  keys: keysOf(items),
  time,
})

/** A change lives on in this memory only. A load's result outdates nothing that other contexts hold. */
function fallBack(core: Core, { puts, invalidations }: Write, error: CacheError, loadedAt?: number): void {
  // A refusal has removed the older values in its own commit.
  const refusal = error.code === 'full' || error.code === 'too-large'
  for (const debt of refusal
    ? []
    : puts.length
      ? [...invalidations, outdating(puts, loadedAt)]
      : invalidations) {
    core.disk.owe(debt)
    if (loadedAt === undefined) core.coherence.unjournaled(debt)
  }
  if (!puts.length) return
  if (core.status.reason !== 'disabled') return core.emit('error', error)
  for (const { key, size } of puts.filter(put => put.size > core.memory.maxSize)) {
    const message = `The value of ${show(key)} takes ${size} bytes, more than memory.maxBytes`
    core.emit('error', new CacheError('too-large', message, { key }))
  }
}

/** Emits a change's events, and returns how many entries its invalidations reached. */
function report(core: Core, change: Change, heldKeys: Key[][], diskKeys: Key[][]): number {
  const source = 'local'
  let reached = 0
  change.invalidations.forEach(({ action, all }, i) => {
    const keys = new Set([...(diskKeys[i] ?? []), ...heldKeys[i]])
    reached += keys.size
    for (const key of keys) {
      if (action === 'expire') core.emit('expire', { key, source })
      else if (action === 'delete') core.emit('remove', { key, reason: all ? 'clear' : action, source })
    }
    if (all) core.emit('reset', { source })
  })
  for (const { key, mtime, value } of change.items)
    if (value !== undefined) core.emit('set', { key, mtime, source })
  return reached
}

/** IndexedDB says only that something did not clone. */
function blame(puts: readonly Item[], error: CacheError): CacheError {
  const { key, stored } = puts.find(put => !clones(put.stored)) ?? puts[0] ?? {}
  return key === undefined ? error : unstorable(key, stored, error.cause)
}
