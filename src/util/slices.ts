/** Few enough to take a few ms on a slow phone. */
const ITEMS_A_TASK = 10_000

/** A message is not held back in a hidden tab, as a timer is. */
function nextTask(): Promise<void> {
  if (typeof MessageChannel !== 'function') return new Promise(resolve => setTimeout(resolve))
  const { port1, port2 } = new MessageChannel()
  return new Promise(resolve => {
    port1.onmessage = () => {
      port1.close()
      resolve()
    }
    port2.postMessage(null)
  })
}

/** Visits each item, and lets the page have a turn between slices of a long list. */
export async function inSlices<T>(items: readonly T[], visit: (item: T) => void): Promise<void> {
  for (let first = 0; first < items.length; first += ITEMS_A_TASK) {
    if (first > 0) await nextTask()
    for (const item of items.slice(first, first + ITEMS_A_TASK)) visit(item)
  }
}
