// Callers who are answered together share one value, and the first may transfer its buffers before the next has
// seen them. So they are answered in turn, and one who finds the value emptied reads it again from disk.
import { linger } from '../../util/async.js'
import { isEmptied, type Item } from '../values/item.js'
import type { View } from '../view/view.js'

/** For each item, the turn of the last caller in line. */
const lastTurns = new WeakMap<Item, Promise<unknown>>()

const pause = (): Promise<unknown> => linger(() => false)

function takeTurn(item: Item, isMemoryHit: boolean): Promise<unknown> {
  const turn = lastTurns.get(item)?.then(pause) ?? Promise.resolve()
  lastTurns.set(item, turn)
  // Callers who waited for the disk or a loader arrive a few ticks apart. A loop of hits must not wait for itself.
  void (isMemoryHit ? turn : turn.then(pause)).then(() => {
    if (lastTurns.get(item) === turn) lastTurns.delete(item)
  })
  return turn
}

/** Resolves to an item with all of its bytes, or to nothing if the disk does not have that same entry. */
export async function handOver(view: View, item: Item, isMemoryHit: boolean): Promise<Item | undefined> {
  await takeTurn(item, isMemoryHit)
  if (!isEmptied(item)) return item
  const { item: again } = await view.read(item.key, 'use')
  // A write that this context has made since must not show in an earlier read.
  const isSameEntry = again?.saved && again.turn === 0 && again.mtime === item.mtime
  return isSameEntry ? handOver(view, again, false) : undefined
}
