// One thread of a run. It takes the next seed until none is left, and reports each outcome.
import { parentPort, workerData } from 'node:worker_threads'
import { simulate } from './schedule.js'
import { copiesOf } from './world/copies.js'

const { code, firstSeed, schedules, taken } = workerData
const instantiate = copiesOf(code)
// The cache makes many errors, whose stacks take long. A failure is replayed with them.
Error.stackTraceLimit = 0

async function work() {
  for (let index = Atomics.add(taken, 0, 1); index < schedules; index = Atomics.add(taken, 0, 1)) {
    const { seed, error, counts } = await simulate(instantiate, firstSeed + index)
    parentPort.postMessage({ seed, failure: error?.message, counts })
  }
}

work()
