import { after, defer } from '../util/async.js'
import type { Key } from '../util/key.js'
import { checkFunction } from './arguments.js'
import type { Core } from './core.js'
import type { Fence } from './fences.js'
import { isEmptied, valueOf, type Item } from './item.js'
import { lookup } from './lookup.js'
import type { Watch } from './types/tab-cache.js'

const RETRY = 1000

const editionOf = (item: Item | null | undefined): number => item?.edition ?? 0

/** Follows a key with a fence: each time that breaks, the key is read again. */
export function watch(core: Core, key: Key): Watch<unknown> {
  core.check([key])
  /** Each subscriber, with the value it was last given. */
  const subscribers = new Set<{ listener: (value: unknown) => void; told: unknown; edition?: number }>()
  let fence: Fence | undefined
  let source: Item | null | undefined
  let value: unknown

  // With `clone`, one copy a change keeps the value stable between reads, as React needs.
  const take = (item: Item | null | undefined): void => {
    if (!Object.is(item?.value, source?.value)) value = item ? valueOf(core.settings, item) : undefined
    source = item && { ...item }
  }

  const get = (): unknown => {
    const item = core.coherence.doubts ? core.pending.get(key) : core.held(key)
    if (item !== undefined || !subscribers.size) take(item)
    return isEmptied(source) ? undefined : value
  }

  const follow = async (): Promise<void> => {
    for (let rewritten = false; subscribers.size && !core.closed;) {
      const broken = defer()
      fence = Object.assign(core.fences.open(key), { watching: true, onBreak: broken.resolve })
      const held = core.trusted(key)
      const { item, error } =
        held === undefined ? await lookup(core, key, 'use', fence) : { item: held, error: undefined }
      // A failed read is not absence. After an outage, recovery breaks the fence.
      const cancelRetry = after(error && !core.disk.outage ? RETRY : Infinity, broken.resolve, true)
      fence.addTags(item?.tags)
      fence.armed = true
      fence.blank = !item
      // With no disk to ask, what memory lacks is gone.
      if (!fence.broken && !(error && rewritten && !core.memoryIsAll)) {
        take(item)
        for (const subscriber of subscribers) {
          try {
            if (Object.is(subscriber.told, value) && subscriber.edition === editionOf(item)) continue
            Object.assign(subscriber, { told: value, edition: editionOf(item) })
            subscriber.listener(value)
          } catch (error) {
            core.listenerFailed(error, 'watch')
          }
        }
      }
      await broken.promise
      cancelRetry()
      if (fence.broken) rewritten = fence.left === 'entry' || fence.left === 'claim'
      core.fences.close(fence)
    }
    fence = undefined
  }

  return {
    get,
    subscribe(listener) {
      checkFunction('listener', listener)
      const subscriber = { listener, told: get(), edition: editionOf(source) }
      if (isEmptied(source)) fence?.hit(0)
      listener(subscriber.told)
      subscribers.add(subscriber)
      if (!fence) void follow()
      return () => {
        if (subscribers.delete(subscriber) && !subscribers.size) fence?.hit(0)
      }
    },
  }
}
