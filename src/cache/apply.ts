// What a change does within this context: to its memory, its pending changes and its fences.
import { afterAll, MISSING } from '../disk/model.js'
import type { Key } from '../util/key.js'
import type { Core } from './core.js'
import { ALL, type Fence, type Left, type Reach } from './fences.js'
import type { Item } from './item.js'
import type { Change } from './pending.js'

const keysWithValues = (items: Item[]): Key[] =>
  items.flatMap(item => (item.value === undefined ? [] : item.key))

function announce(core: Core, { invalidations }: Change): void {
  for (const each of invalidations) core.announce(each.action, each, 'local')
}

/** Returns, for each invalidation, the keys that it reached in this context. */
export function applyAtOnce(core: Core, change: Change): Key[][] {
  const { memory, fences, pending } = core
  announce(core, change)
  const reached = change.invalidations.map(invalidation => [invalidation, core.heldIn(invalidation)] as const)
  pending.add(change)
  const heldKeys = reached.map(([invalidation, held]) => {
    for (const item of held) {
      fences.hitKey(item.key, ALL)
      // Marked in place, since that is no use.
      if (invalidation.action === 'expire') Object.assign(item, afterAll(item, [invalidation]))
      else memory.delete(item.key)
    }
    fences.hit(invalidation, ALL)
    return keysWithValues(held)
  })
  for (const item of change.items) {
    const older = memory.peek(item.key)
    if (older?.unsaved) core.displaced.add(older)
    fences.hitKey(item.key, ALL, 'entry')
    core.remember(item)
  }
  return heldKeys
}

/** Decides a conditional change. If it goes ahead, others that read its keys must not. */
export function claim(core: Core, change: Change, fences: readonly Fence[]): boolean {
  if (fences.some(fence => fence.broken)) return false
  hitOthers(core, change, fences, 'claim')
  return true
}

function hitOthers(core: Core, { items, invalidations }: Change, own: readonly Fence[], left: Left): void {
  const others: Reach = fence => fence.armed && !own.includes(fence)
  for (const invalidation of invalidations) core.fences.hit(invalidation, others)
  for (const { key } of items) core.fences.hitKey(key, others, left)
}

/** Calls made since the change was queued come after it, and so lie over it. */
export function applyDecided(core: Core, change: Change, fences: readonly Fence[]): Key[][] {
  const { pending } = core
  announce(core, change)
  hitOthers(core, change, fences, 'entry')
  const heldKeys = change.invalidations.map(invalidation => keysWithValues(core.heldIn(invalidation)))
  for (const { keys = [] } of change.invalidations) for (const key of keys) core.forget(key)
  for (const item of change.items) {
    if (pending.get(item.key) !== undefined) continue
    const left = afterAll(item, pending.filters())
    if (left) core.remember(left)
    else core.forget(item.key)
  }
  return heldKeys
}

/** A change that has taken effect replaces what was displaced, and may be displaced in its turn. */
export function settleDisplaced({ displaced, pending }: Core, { items, invalidations }: Change): void {
  for (const invalidation of invalidations) displaced.invalidate(invalidation)
  for (const item of items) {
    if (item.unsaved && pending.get(item.key) !== undefined) displaced.add(item)
    else displaced.take(item.key)
  }
}

/** Empties a pending change's items, which keep their place in the order and so still hide what they replaced. */
export function voidItems({ fences }: Core, { items }: Change): void {
  for (const item of items) {
    Object.assign(item, { value: undefined, flags: MISSING, expires: -Infinity })
    fences.hitKey(item.key, ALL)
  }
}

/** Takes back a change that was applied at once, and uncovers what it hid. */
export function withdraw(core: Core, change: Change): void {
  const { pending } = core
  pending.withdraw(change)
  for (const { key } of change.items) {
    const older = pending.get(key) === undefined && core.displaced.take(key)
    const uncovered = older ? afterAll(older, pending.filters()) : pending.get(key)
    if (uncovered) core.remember(uncovered)
    else core.memory.delete(key)
    core.fences.hitKey(key, ALL)
  }
}
