// The order of a map's entries, as a ring of slots in one array. A slot is an even index, and the two cells from
// there on hold its neighbours. Reordering thus writes only small integers, close together, which measures
// faster than linked objects and as fast as typed arrays.

export type Links = number[]

/** The slot that closes the ring and holds no entry. The eldest comes after it, and the newest before it. */
export const ROOT = 0
export const PREV = 0
export const NEXT = 1
/** In an array of keys and values, a slot's key is at the slot's own index, and its value this far on. */
export const VALUE = 1

export function unlink(links: Links, slot: number): void {
  const prev = links[slot + PREV]
  const next = links[slot + NEXT]
  links[prev + NEXT] = next
  links[next + PREV] = prev
}

/** Puts a slot that is outside the ring just before another: before `ROOT`, it is the newest. */
export function linkBefore(links: Links, slot: number, next: number): void {
  const prev = links[next + PREV]
  links[slot + PREV] = prev
  links[slot + NEXT] = next
  links[prev + NEXT] = slot
  links[next + PREV] = slot
}

/** `unlink`, then `linkBefore` the root. Every hit comes here, so it is written out for the memory-speed benchmark. */
export function makeNewest(links: Links, slot: number): void {
  const prev = links[slot + PREV]
  const next = links[slot + NEXT]
  links[prev + NEXT] = next
  links[next + PREV] = prev
  const newest = links[ROOT + PREV]
  links[slot + PREV] = newest
  links[slot + NEXT] = ROOT
  links[newest + NEXT] = slot
  links[ROOT + PREV] = slot
}
