import type { EvictionPolicy } from './eviction-policy.js'
import { Ring, type Link } from './ring.js'

/** Least often used first, and among equals the least recently used. One ring, kept sorted by count of uses. */
export function lfu<K>(): EvictionPolicy<K> {
  const ring = new Ring<K>()
  const lastWithUses = new Map<number, Link<K>>()

  const leaveGroup = (link: Link<K>) => {
    if (lastWithUses.get(link.uses) !== link) return
    if (link.prev.uses === link.uses) lastWithUses.set(link.uses, link.prev)
    else lastWithUses.delete(link.uses)
  }
  const use = (key: K) => {
    const link = ring.get(key) ?? ring.place(key, ring.root.next)
    const { next } = lastWithUses.get(link.uses + 1) ?? lastWithUses.get(link.uses) ?? link
    leaveGroup(link)
    link.uses++
    lastWithUses.set(link.uses, ring.place(key, next))
  }

  return {
    add: use,
    use,
    remove(key) {
      leaveGroup(ring.get(key)!)
      ring.delete(key)
    },
    *victims() {
      for (let link = ring.root.next; link !== ring.root; link = link.next) yield link.key
    },
  }
}
