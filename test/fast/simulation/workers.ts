import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import { toScript } from './world/bundle.js'

/**
 * Runs a range of seeds against the package's `code`, in threads that run plain bundled JavaScript.
 * `onResult` is given each `{ seed, failure, counts }`, and returns whether to go on.
 */
export async function runInWorkers({ code, firstSeed, schedules, workers }, onResult) {
  const script = await toScript(new URL('./worker.ts', import.meta.url))
  const taken = new Int32Array(new SharedArrayBuffer(4))
  const run = () => {
    const worker = new Worker(script, {
      eval: true,
      workerData: { code, firstSeed, schedules, taken },
      // Nearly all that a schedule allocates dies with it.
      resourceLimits: { maxYoungGenerationSizeMb: 192 },
    })
    worker.on('message', result => {
      if (!onResult(result)) Atomics.store(taken, 0, schedules)
    })
    return once(worker, 'exit')
  }
  await Promise.all(Array.from({ length: Math.min(workers, schedules) }, run))
}
