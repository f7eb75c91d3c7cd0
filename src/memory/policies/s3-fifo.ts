import type { EvictionPolicy } from './eviction-policy.js'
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
      const maxGhosts = small.size + main.size + (evicted ? 1 : 0)
      while (ghosts.size > maxGhosts) ghosts.delete(ghosts.root.next.key)
    },
    *victims() {
      // Keys already offered stay at the head of their queue, and count as gone.
      let lastOfSmall = small.root
      let lastOfMain = main.root
      let smallLeft = small.size
      let left = small.size + main.size
      while (left > 0) {
        // The small queue gives up keys while it holds more than a tenth of them.
        const fromSmall = smallLeft * 10 > left
        const link = fromSmall ? lastOfSmall.next : lastOfMain.next
        if (fromSmall) smallLeft--
        if (link.uses > 0) {
          // A key from the small queue gets a new link, and so starts again from no uses.
          link.uses--
          small.delete(link.key)
          main.place(link.key)
        } else {
          if (fromSmall) lastOfSmall = link
          else lastOfMain = link
          left--
          yield link.key
        }
      }
    },
  }
}
