import { beforeAll, expect, test } from 'vitest'
import { firstSeed, mostFailures, schedules, workers } from './runs.js'
import { FAULTS } from './plan.js'
import { PATHS, simulate } from './schedule.js'
import { runInWorkers } from './workers.js'
import { compile } from './world/bundle.js'
import { copiesOf } from './world/copies.js'

/** Enough schedules that every fault and path is sure to come up. */
const THOROUGH = 300
const PROGRESS_EVERY = 2000

let code
beforeAll(async () => {
  code = await compile()
}, 60_000)

/** Replays the failure with the fewest steps for its trace, and lists them all. */
async function explain(failures) {
  const [{ seed }] = failures.toSorted((a, b) => a.counts.steps - b.counts.steps)
  const { error, trace, summary } = await simulate(copiesOf(code), seed, { traced: true })
  const all = failures.map(each => `Seed ${each.seed}: ${each.failure}`).join('\n')
  const lines = process.env.TRACE ? trace : summary
  const replay = `SEED=${seed} SCHEDULES=1 npm run test:simulation -- -t schedules`
  return new Error(`${lines.join('\n')}\n\n${all}\nReplay seed ${seed} with: ${replay}`, { cause: error })
}

test(`the guarantees hold in ${schedules} schedules from seed ${firstSeed}`, async () => {
  const totals = {}
  const failures = []
  const began = performance.now()
  const seconds = () => Math.round((performance.now() - began) / 1000)
  let done = 0
  await runInWorkers({ code, firstSeed, schedules, workers }, result => {
    done++
    for (const [name, count] of Object.entries(result.counts)) totals[name] = (totals[name] ?? 0) + count
    if (result.failure !== undefined) {
      failures.push(result)
      console.log(`Seed ${result.seed}: ${result.failure}`)
    }
    if (done % PROGRESS_EVERY === 0)
      console.log(`${done} of ${schedules} schedules in ${seconds()} s, ${failures.length} failed`)
    return failures.length < mostFailures
  })
  if (failures.length) throw await explain(failures)
  expect(done).toBe(schedules)
  if (process.env.SCHEDULES || schedules >= 1000) console.log(JSON.stringify({ schedules, ...totals }))
  if (schedules >= THOROUGH) expect([...FAULTS, ...PATHS].filter(name => !totals[name])).toEqual([])
}, 0)

test('a seed replays step for step, traced or not, whatever ran before it, and no two seeds are alike', async () => {
  const seeds = [1, 2, 3, 4, 5, 6]
  const run = async (seeds, instantiate, traced) => {
    const found = {}
    for (const seed of seeds) found[seed] = await simulate(instantiate, seed, { traced })
    return Object.values(found)
  }
  const instantiate = copiesOf(code)
  const first = await run(seeds, instantiate, true)
  expect(await run(seeds.toReversed(), copiesOf(code), true)).toEqual(first)
  const untraced = await run(seeds, instantiate, false)
  expect(untraced.map(each => each.counts)).toEqual(first.map(each => each.counts))
  expect(new Set(first.map(each => each.trace.join())).size).toBe(seeds.length)
})
