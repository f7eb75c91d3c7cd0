/** Node runs out the microtasks between any two immediates, so one turn of its loop can serve this many steps. */
const TASKS_A_TURN = 32

let queued = 0
let waiting = []

function runTask() {
  queued--
  const woken = waiting
  waiting = []
  for (const wake of woken) wake()
}

/** Resolves once all microtasks have run, and unhandled rejections have been reported. */
export function nextTask() {
  if (!queued) for (; queued < TASKS_A_TURN; queued++) setImmediate(runTask)
  return new Promise(resolve => waiting.push(resolve))
}
