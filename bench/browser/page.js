// Runs the scenario that the runner names, and reports back.
import { churn, heap, taggedHeap } from './scenarios/footprint.js'
import { growthPrefixes, growthTags } from './scenarios/groups.js'
import { growthEvicting, growthMiss, growthStartup, huge } from './scenarios/growth.js'
import { hitRates } from './scenarios/hit-rates.js'
import { hooksReload, hooksWrites } from './scenarios/hooks.js'
import { http } from './scenarios/http.js'
import { idle } from './scenarios/idle.js'
import { largeValues } from './scenarios/large-values.js'
import { loadBehind, loadBurst, loadDisk, loadMemory, loadMiss, loadOpening } from './scenarios/loads.js'
import { listTasks, longTasks } from './scenarios/long-tasks.js'
import { memoryGrowth, memorySpeed } from './scenarios/memory.js'
import { getAwaited, getBurst, getMemory } from './scenarios/reads.js'
import { replayAwaited, replayBehind } from './scenarios/replay.js'
import { tabsDelay, tabsThroughput } from './scenarios/tabs.js'
import { setAwaited, setBurst, setEvicting } from './scenarios/writes.js'
import { failOnErrors, report } from './support/measure.js'

const scenarios = {
  'set-burst': setBurst,
  'set-evicting': setEvicting,
  'set-awaited': setAwaited,
  'get-burst': getBurst,
  'get-awaited': getAwaited,
  'get-memory': getMemory,
  'load-miss': loadMiss,
  'load-behind': loadBehind,
  'load-burst': loadBurst,
  'load-disk': loadDisk,
  'load-memory': loadMemory,
  'load-opening': loadOpening,
  'replay-awaited': replayAwaited,
  'replay-behind': replayBehind,
  'memory-speed': memorySpeed,
  'memory-growth': memoryGrowth,
  http,
  'growth-startup': growthStartup,
  'growth-evicting': growthEvicting,
  'growth-miss': growthMiss,
  'growth-tags': growthTags,
  'growth-prefixes': growthPrefixes,
  'hooks-writes': hooksWrites,
  'hooks-reload': hooksReload,
  huge,
  heap,
  'tagged-heap': taggedHeap,
  list: listTasks,
  'long-tasks': longTasks,
  churn,
  'tabs-delay': tabsDelay,
  'tabs-throughput': tabsThroughput,
  'large-values': largeValues,
  idle,
  'hit-rates': hitRates,
}

async function main() {
  const job = await (await fetch('/job')).json()
  await report({ results: await scenarios[job.name](job) })
}

failOnErrors()
void main()
