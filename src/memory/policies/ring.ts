/** A link of a circular list. A new one is an empty ring, and can serve as its root: `root.next` is the eldest. */
export class Link<K, V> {
  // Declared only, so that each field is written once, by the constructor.
  declare key: K
  declare value: V
  declare prev: this
  declare next: this

  constructor(key?: K, value?: V) {
    this.key = key as K
    this.value = value as V
    this.prev = this.next = this
  }
}

/** Takes a link out of its ring. */
export function unlink<K, V>({ prev, next }: Link<K, V>): void {
  prev.next = next
  next.prev = prev
}

/** Moves a link, new or in any ring, to just before another. Before the root is the newest place. */
export function moveBefore<K, V>(link: Link<K, V>, next: Link<K, V>): void {
  unlink(link)
  const prev = next.prev
  link.prev = prev
  link.next = next
  prev.next = next.prev = link
}
