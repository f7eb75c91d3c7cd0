import { ensure, thousands } from '../support/data.js'
import { chosen, interleave, ratios } from '../support/measure.js'
import { MAKERS } from '../support/memory-work.js'
import { startWorker } from '../support/remote.js'

const WORKLOADS = { hits: 'hits', mixed: 'mixed use', inserts: 'inserts that evict' }

const startWorkers = job =>
  Promise.all(chosen(job, MAKERS).map(async ([name]) => [name, await startWorker()]))

export async function memorySpeed(job) {
  const workers = await startWorkers(job)
  const results = []
  for (const size of [1024, 65_536]) {
    for (const [workload, label] of Object.entries(WORKLOADS)) {
      const counts = []
      const samples = await interleave(job, workers, async (worker, round, name) => {
        const { ns, found } = await worker.call('timeMemory', name, workload, size)
        ensure(name === 'Map' || found === (counts[round] ??= found), 'the LRU caches differ in their hits')
        return ns
      })
      results.push({
        title: `MemoryCache, ${label}, ${thousands(size)} entries`,
        unit: 'ns an operation',
        samples,
        targets: { 'lru-cache': [1, 1.5], mnemonist: [0.85, 1] },
      })
    }
  }
  return results
}

/** Figures for each contender at 4 and at 65,536 entries, with the growth between them. */
async function grow(job, workers, sample) {
  const labelOf = (name, size) => `${name}, ${thousands(size)} entries`
  const pairs = workers.flatMap(([name, worker]) =>
    [4, 65_536].map(size => [labelOf(name, size), () => sample(worker, name, size)]),
  )
  const samples = await interleave(job, pairs, take => take())
  const growth = {}
  const figures = workers.flatMap(([name]) => {
    const labels = [labelOf(name, 4), labelOf(name, 65_536)]
    growth[name] = {
      label: `${name}, growth`,
      samples: ratios(samples[labels[1]], samples[labels[0]]),
      unit: '×',
    }
    return [...labels.map(label => ({ label, samples: samples[label], unit: 'ns' })), growth[name]]
  })
  return { figures, growth }
}

export async function memoryGrowth(job) {
  const workers = await startWorkers(job)
  const built = await grow(job, workers, (worker, name, size) => worker.call('timeConstruction', name, size))
  // Flat, with room for noise.
  built.growth.tabcache.atMost = 1.25
  const results = [{ title: 'MemoryCache growth, construction', figures: built.figures }]

  const besideMap = workers.filter(([name]) => name === 'tabcache' || name === 'Map')
  for (const [workload, label] of Object.entries(WORKLOADS)) {
    const sample = async (worker, name, size) => (await worker.call('timeMemory', name, workload, size)).ns
    const { figures, growth } = await grow(job, besideMap, sample)
    if (growth.Map) {
      const samples = ratios(growth.tabcache.samples, growth.Map.samples)
      figures.push({ label: 'our growth over Map’s', samples, unit: '×', atMost: 1 })
    }
    results.push({ title: `MemoryCache growth, ${label}`, figures })
  }
  return results
}
