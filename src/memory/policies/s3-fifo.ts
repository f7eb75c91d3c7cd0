import type { EvictionPolicy } from '../policy.js'
import { Link, moveBefore, unlink } from './ring.js'

/**
 * S3-FIFO (Yang et al., SOSP 2023). New keys wait in a small queue and reach the main one only if used again;
 * keys evicted from the small queue are remembered as ghosts, which go straight to the main one if they return.
 * The queues are measured against the number of entries held, so that a limit on size alone works too.
 */
export function s3Fifo<K>(): EvictionPolicy<K> {
  // A link's value is its recent uses, up to 3.
  const small = new Link<K, number>()
  const main = new Link<K, number>()
  const ghost = new Link<K, number>()
  const inSmall = new Map<K, Link<K, number>>()
  const inMain = new Map<K, Link<K, number>>()
  const ghosts = new Map<K, Link<K, number>>()

  const enqueue = (key: K, root: Link<K, number>, links: typeof ghosts) => {
    const link = new Link(key, 0)
    links.set(key, link)
    moveBefore(link, root)
  }
  const dequeue = (key: K, links: typeof ghosts) => {
    const link = links.get(key)
    if (link) unlink(link)
    return links.delete(key)
  }

  return {
    add: key => (dequeue(key, ghosts) ? enqueue(key, main, inMain) : enqueue(key, small, inSmall)),
    use(key) {
      const link = inMain.get(key) ?? inSmall.get(key)!
      if (link.value < 3) link.value++
    },
    remove(key, evicted) {
      if (dequeue(key, inSmall) && evicted) enqueue(key, ghost, ghosts)
      dequeue(key, inMain)
      // Deleting every key, as `clear` does, leaves no ghost behind.
      while (ghosts.size > inSmall.size + inMain.size + +evicted) dequeue(ghost.next.key, ghosts)
    },
    *victims() {
      // Keys already offered stay at the head of their queue, and count as gone.
      let smallOffered = small
      let mainOffered = main
      for (let smallLeft = inSmall.size, left = smallLeft + inMain.size; left;) {
        if (smallLeft * 10 > left) {
          const link = smallOffered.next
          smallLeft--
          if (link.value) {
            dequeue(link.key, inSmall)
            enqueue(link.key, main, inMain)
            continue
          }
          yield (smallOffered = link).key
        } else {
          const link = mainOffered.next
          if (link.value) {
            link.value--
            moveBefore(link, main)
            continue
          }
          yield (mainOffered = link).key
        }
        left--
      }
    },
  }
}
