import type { EvictionPolicy } from '../policy.js'
import { Link, moveBefore, unlink } from './ring.js'

/** Least often used first, and among equals the least recently used. One ring, kept sorted by count of uses. */
export function lfu<K>(): EvictionPolicy<K> {
  const root = new Link<K, number>()
  const links = new Map<K, Link<K, number>>()
  const lastWithCount = new Map<number, Link<K, number>>()

  const leaveCount = (link: Link<K, number>) => {
    if (lastWithCount.get(link.value) !== link) return
    if (link.prev.value === link.value) lastWithCount.set(link.value, link.prev)
    else lastWithCount.delete(link.value)
  }
  const countUse = (link: Link<K, number>) => {
    const { next } = lastWithCount.get(link.value + 1) ?? lastWithCount.get(link.value) ?? root
    leaveCount(link)
    moveBefore(link, next)
    lastWithCount.set(++link.value, link)
  }

  return {
    add(key) {
      const link = new Link(key, 0)
      links.set(key, link)
      countUse(link)
    },
    use: key => countUse(links.get(key)!),
    remove(key) {
      const link = links.get(key)!
      links.delete(key)
      leaveCount(link)
      unlink(link)
    },
    *victims() {
      for (let link = root.next; link !== root; link = link.next) yield link.key
    },
  }
}
