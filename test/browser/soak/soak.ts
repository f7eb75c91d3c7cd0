import { setTimeout as delay } from 'node:timers/promises'
import { expect } from 'vitest'
import { range } from '../../support/browser-lab/index.js'
import { Ledger } from './ledger.js'
import { ACCOUNTS, perform, seededRandom, workload } from './workload.js'

export const DISK = { maxEntries: 1200, maxBytes: 1_300_000 }
// A slow machine must not turn into an outage, after which no write would be acknowledged.
const OPTIONS = { disk: DISK, memory: { maxEntries: 300 }, storageTimeout: 60_000 }
const BATCH = 40

/** Eight tabs and a worker at work on one cache. The first tab and the worker are never killed. */
export class Soak {
  counts = { operations: 0, reads: 0, evictions: 0, kills: 0, increments: 0, incrementsInDoubt: 0 }
  #lab
  #ledger = new Ledger()
  #random
  #next

  constructor(lab, seed) {
    this.#lab = lab
    this.#random = seededRandom(seed)
    this.#next = workload(this.#random)
  }

  get contexts() {
    return [...this.tabs, this.worker]
  }

  async start() {
    this.tabs = await this.#lab.tabs(8, OPTIONS)
    this.worker = await this.#lab.worker(await this.#lab.tab())
    await this.worker.start(OPTIONS)
    await this.worker.cache.setMany(
      ['counter', ...ACCOUNTS].map(key => [key, 0]),
      { pinned: true },
    )
  }

  /** Completes at least this many more operations, killing about `kills` tabs on the way. */
  async run(operations, kills) {
    const goal = this.counts.operations + operations
    const killAt = range(kills, () => goal - operations * (0.1 + 0.9 * this.#random())).sort((a, b) => a - b)
    const drive = async (_, slot) => {
      const mortal = slot > 0 && slot < this.tabs.length
      while (this.counts.operations < goal || (mortal && killAt.length)) {
        if (mortal && killAt[0] <= this.counts.operations && killAt.shift()) await this.#kill(slot)
        else await this.perform(this.contexts[slot], range(BATCH, this.#next))
      }
    }
    await Promise.all(this.contexts.map(drive))
  }

  /** Runs a batch and checks every read in it. `replaced` resolves once a context that was killed is long gone. */
  async perform(context, operations, replaced?) {
    const ledger = this.#ledger
    const batch = ledger.begin(operations.flatMap(({ writes }) => writes))
    const increments = operations.filter(({ kind }) => kind === 'increment').length
    let answer
    try {
      answer = await context.run(perform, operations)
    } catch (error) {
      if (!error.gone || !replaced) throw error
      await replaced()
      ledger.settle(batch, () => 'possible')
      ledger.forget(batch)
      this.counts.incrementsInDoubt += increments
      return
    }
    const { results, loaded } = answer
    // A load's result is rightly dropped if the key changed meanwhile.
    ledger.settle(batch, write =>
      !write.loaded ? 'acknowledged' : loaded.includes(write.id) ? 'possible' : 'never',
    )
    this.#note(context, answer)

    const reads = operations.flatMap(({ keys }, i) => keys.map((key, j) => [key, results[i][j]]))
    // The worker has been there throughout, so it has been told of every eviction.
    if (reads.some(read => !ledger.allows(batch, ...read)))
      this.#note(this.worker, await this.worker.run(perform, []))
    for (const [key, id] of reads.filter(read => !ledger.allows(batch, ...read))) {
      expect.fail(`A read at ${batch.start}–${batch.end} found ${id} under ${key}; ${ledger.describe(key)}`)
    }
    ledger.forget(batch)
    this.counts.operations += operations.length
    this.counts.reads += reads.length
    this.counts.increments += increments
    return results
  }

  #note(context, { evicted, disk, faults }) {
    this.#ledger.evicted(evicted)
    if (context === this.worker) this.counts.evictions += evicted.length
    expect(faults).toEqual([])
    expect(disk.entries).toBeLessThanOrEqual(DISK.maxEntries)
    expect(disk.bytes).toBeLessThanOrEqual(DISK.maxBytes)
  }

  /** Kills a tab at a random point of a batch, or as soon as the batch is acknowledged. */
  async #kill(slot) {
    const tab = this.tabs[slot]
    const working = this.perform(tab, range(BATCH, this.#next), () => replacing)
    const replacing = Promise.race([working, delay(this.#random() * 500)]).then(async () => {
      await this.#lab.crash(tab)
      this.counts.kills++
      this.tabs[slot] = (await this.#lab.tabs(1, OPTIONS))[0]
    })
    await Promise.all([working, replacing])
  }
}
