import type { EvictionPolicy } from '../policy.js'
import { Ring } from './ring.js'

/**
 * S3-FIFO (Yang et al., SOSP 2023). New keys wait in a small queue and reach the main one only if used again;
 * keys evicted from the small queue are remembered as ghosts, which go straight to the main one if they return.
 * The queues are measured against the number of entries held, so that a limit on size alone works too.
 */
export function s3Fifo<K>(): EvictionPolicy<K> {
  const small = new Ring<K>()
  const main = new Ring<K>()
  const ghosts = new Ring<K>()

  return {
    add: key => (ghosts.delete(key) ? main : small).place(key),
    use(key) {
      const link = main.get(key) ?? small.get(key)!
      if (link.uses < 3) link.uses++
    },
    remove(key, evicted) {
      if (small.delete(key) && evicted) ghosts.place(key)
      main.delete(key)
      // Deleting every key, as `clear` does, leaves no ghost behind.
      while (ghosts.size > small.size + main.size + +evicted) ghosts.delete(ghosts.root.next.key)
    },
    *victims() {
      // Keys already offered stay at the head of their queue, and count as gone.
      const lastOffered = [main.root, small.root]
      for (let smallLeft = small.size, left = smallLeft + main.size; left;) {
        const fromSmall = +(smallLeft * 10 > left)
        const link = lastOffered[fromSmall].next
        smallLeft -= fromSmall
        if (link.uses) {
          // A key from the small queue gets a new link, and so starts again from no uses.
          link.uses--
          small.delete(link.key)
          main.place(link.key)
        } else {
          left--
          yield (lastOffered[fromSmall] = link).key
        }
      }
    },
  }
}
