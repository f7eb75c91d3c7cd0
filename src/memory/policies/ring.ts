/** A key's place in a `Ring`, with its count of uses. */
export interface Link<K> {
  key: K
  uses: number
  prev: Link<K>
  next: Link<K>
}

function makeLink<K>(key: K): Link<K> {
  const link = { key, uses: 0 } as Link<K>
  link.prev = link
  link.next = link
  return link
}

function unlink<K>({ prev, next }: Link<K>): void {
  prev.next = next
  next.prev = prev
}

/** A queue of keys, any of which can be found, moved or removed in O(1). */
export class Ring<K> extends Map<K, Link<K>> {
  /** Its `next` is the head of the queue. */
  root = makeLink(undefined as K)

  /** Puts a key, new or not, just before another link; by default last. */
  place(key: K, next = this.root): Link<K> {
    let link = this.get(key)
    if (!link) {
      link = makeLink(key)
      this.set(key, link)
    }
    unlink(link)
    link.prev = next.prev
    link.next = next
    link.prev.next = link
    next.prev = link
    return link
  }

  override delete(key: K): boolean {
    const link = this.get(key)
    if (link) unlink(link)
    return super.delete(key)
  }
}
