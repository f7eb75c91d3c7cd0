// Runs the scenario that the runner names, and reports back.
import { churn, heap } from './scenarios/footprint.js'
import { growthEvicting, growthStartup, huge } from './scenarios/growth.js'
import { hitRates } from './scenarios/hit-rates.js'
import { http } from './scenarios/http.js'
import { idle } from './scenarios/idle.js'
import { largeValues } from './scenarios/large-values.js'
import { longTasks } from './scenarios/long-tasks.js'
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
  'replay-awaited': replayAwaited,
  'replay-behind': replayBehind,
  'memory-speed': memorySpeed,
  'memory-growth': memoryGrowth,
  http,
  'growth-startup': growthStartup,
  'growth-evicting': growthEvicting,
  huge,
  heap,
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
