import { after, soon } from './async.js'

interface Batch {
  tasks: Set<() => unknown>
  cancel: () => void
}

/** By duration, the timeouts that began in the present microtask or those already queued behind it. */
const open = new Map<number, Batch>()

/**
 * Like `after`, except that equal timeouts that begin together share one timer. A timer for each shows in the
 * load-burst benchmark.
 */
export function sharedTimeout(ms: number, task: () => unknown): () => void {
  const batch = open.get(ms) ?? begin(ms)
  const own = (): unknown => task()
  batch.tasks.add(own)
  return () => {
    if (!batch.tasks.delete(own) || batch.tasks.size > 0) return
    batch.cancel()
    close(ms, batch)
  }
}

function begin(ms: number): Batch {
  const tasks = new Set<() => unknown>()
  const batch = { tasks, cancel: after(ms, () => tasks.forEach(task => task())) }
  open.set(ms, batch)
  soon(() => close(ms, batch))
  return batch
}

function close(ms: number, batch: Batch): void {
  if (open.get(ms) === batch) open.delete(ms)
}
