// Runs the scenario that the runner names, and reports back.
import { growthEvicting, growthStartup, huge } from './scenarios/growth.js'
import { getAwaited, getBurst, getMemory } from './scenarios/reads.js'
import { replayAwaited, replayBehind } from './scenarios/replay.js'
import { setAwaited, setBurst, setEvicting } from './scenarios/writes.js'
import { report } from './support/measure.js'

const scenarios = {
  'set-burst': setBurst,
  'set-evicting': setEvicting,
  'set-awaited': setAwaited,
  'get-burst': getBurst,
  'get-awaited': getAwaited,
  'get-memory': getMemory,
  'replay-awaited': replayAwaited,
  'replay-behind': replayBehind,
  'growth-startup': growthStartup,
  'growth-evicting': growthEvicting,
  huge,
}

async function main() {
  const job = await (await fetch('/job')).json()
  await report({ results: await scenarios[job.name](job) })
}

const fail = error => report({ error: `${error}\n${error?.stack ?? ''}` })
addEventListener('error', event => fail(event.error ?? event.message))
addEventListener('unhandledrejection', event => fail(event.reason))
main().catch(fail)
