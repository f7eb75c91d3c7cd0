import type { Key } from '../../util/key.js'
import { checkFunction } from '../arguments.js'
import { isAlteration } from '../changes/change.js'
import { checkCall } from '../options/calls.js'
import type { Parts } from '../parts.js'
import type { Watch } from '../types/tab-cache.js'
import { isEmptied, valueOf, type Item } from '../values/item.js'
import type { Held } from '../view/view.js'
import { Rereader, type RereaderNeeds } from './rereader.js'

interface Subscriber {
  listener: (value: unknown) => void
  /** The value that it was last given, and that value's edition. */
  told: unknown
  edition: number
}

/** Follows a key's stored value. */
export function watch(
  needs: RereaderNeeds & Pick<Parts, 'settings' | 'feed' | 'events'>,
  key: Key,
): Watch<unknown> {
  const { settings, status, feed, events, view } = needs
  status.checkKey(key)
  const subscribers = new Set<Subscriber>()
  let following: { rereader: Rereader; stop: () => void } | undefined
  let source: Item | undefined
  let value: unknown

  // With `clone`, one copy a change keeps the value stable between reads, as React needs.
  const take = (item: Held): void => {
    if (!Object.is(item?.value, source?.value)) value = item ? valueOf(settings, item) : undefined
    source = item ?? undefined
  }

  const get = (): unknown => {
    const held = view.heldNow(key, 'peek')
    if (held !== undefined || subscribers.size === 0) take(held)
    return isEmptied(source) ? undefined : value
  }

  const tell = (): void => {
    const current = value
    const edition = source?.edition ?? 0
    for (const subscriber of subscribers) {
      if (Object.is(subscriber.told, current) && subscriber.edition === edition) continue
      subscriber.told = current
      subscriber.edition = edition
      try {
        subscriber.listener(current)
      } catch (error) {
        events.listenerFailed(error, 'watch')
      }
    }
  }

  const follow = (): typeof following => {
    let wasWritten = false
    const subscription = feed.subscribe(key, change => {
      if (isAlteration(change)) wasWritten = change.type === 'write'
      rereader.after(change)
    })
    const rereader = new Rereader(needs, key, {
      tagged: subscription.setTags,
      read: ({ item, error }) => {
        // A failed read of a value that is known to be there is not absence.
        if (error && wasWritten && !status.memoryIsAll) return
        take(item)
        tell()
      },
    })
    rereader.again()
    const stop = (): void => {
      subscription.close()
      rereader.stop()
    }
    return { rereader, stop }
  }

  return {
    get,
    subscribe(listener, ignored?: unknown) {
      checkCall('subscribe', ignored)
      checkFunction('listener', listener)
      const told = get()
      const subscriber = { listener, told, edition: source?.edition ?? 0 }
      if (isEmptied(source)) following?.rereader.again()
      listener(told)
      subscribers.add(subscriber)
      following ??= follow()
      return () => {
        if (!subscribers.delete(subscriber) || subscribers.size > 0) return
        following?.stop()
        following = undefined
      }
    },
  }
}
