import { beforeAll, expect, test } from 'vitest'
import { firstSeed, schedules } from './runs.js'
import { FAULTS, simulate } from './schedule.js'
import { bundle } from './world/bundle.js'

/** Enough schedules that every fault and path is sure to come up. */
const THOROUGH = 200
const TRACE_LINES = 60
const MOST_FAILURES = 10

let instantiate
beforeAll(async () => {
  instantiate = await bundle()
}, 60_000)

/** Tells of the failure with the shortest trace, and lists them all. */
function explain(failures) {
  const [{ seed, error, trace }] = failures.toSorted((a, b) => a.trace.length - b.trace.length)
  const all = failures.map(each => `Seed ${each.seed}: ${each.error.message}`).join('\n')
  const lines = schedules === 1 ? trace : trace.slice(-TRACE_LINES)
  const replay = `SEED=${seed} SCHEDULES=1 npm run test:simulation -- -t schedules`
  return new Error(`${lines.join('\n')}\n\n${all}\nReplay seed ${seed} with: ${replay}`, {
    cause: error,
  })
}

test(`the guarantees hold in ${schedules} schedules from seed ${firstSeed}`, async () => {
  const totals = {}
  const failures = []
  for (let seed = firstSeed; seed < firstSeed + schedules && failures.length < MOST_FAILURES; seed++) {
    const result = await simulate(instantiate, seed)
    if (result.error) failures.push(result)
    for (const [name, count] of Object.entries(result.counts)) totals[name] = (totals[name] ?? 0) + count
  }
  if (failures.length) throw explain(failures)
  if (process.env.SCHEDULES || schedules >= 1000) console.log(JSON.stringify({ schedules, ...totals }))
  const paths = [...FAULTS, 'checkpoint', 'compaction', 'rerun', 'sharedLoad', 'checkedLoader']
  if (schedules >= THOROUGH) expect(paths.filter(name => !totals[name])).toEqual([])
}, 0)

test('a seed replays step for step, whatever ran before it, and no two seeds are alike', async () => {
  const seeds = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
  const traces = async (seeds, instantiate) => {
    const found = {}
    for (const seed of seeds) {
      const { trace, counts } = await simulate(instantiate, seed)
      found[seed] = `${trace.join('\n')}\n${counts.steps} steps`
    }
    return found
  }
  const first = await traces(seeds, instantiate)
  expect(await traces(seeds.toReversed(), await bundle())).toEqual(first)
  expect(new Set(Object.values(first)).size).toBe(seeds.length)
})
