import fc from 'fast-check'
import { expect, test } from 'vitest'
import { INSTANCES, ModelRun } from './model-run.js'
import { withCaches } from './mutate.js'
import { KEYS, TAGS } from './plan.js'
import { fastCheckRuns } from './runs.js'
import { bundle } from './world/bundle.js'

const weighted = weights =>
  fc.oneof(...Object.entries(weights).map(([name, weight]) => ({ weight, arbitrary: fc.constant(name) })))
const rarely = arbitrary => fc.oneof({ weight: 3, arbitrary: fc.constant(undefined) }, arbitrary)

const limits = fc.record({
  maxEntries: fc.constantFrom(6, 3, 9, 100),
  maxBytes: fc.constantFrom(10_000, 250, 120),
})
const writes = {
  set: 16,
  setMany: 8,
  delete: 2,
  deleteMany: 1,
  deleteByTag: 1,
  deleteByPrefix: 1,
  expire: 2,
  expireByTag: 1,
}
const calls = weights =>
  fc.array(
    fc.record({
      name: fc.oneof({ weight: 60, arbitrary: weighted({ ...writes, ...weights }) }, fc.constant('clear')),
      keys: fc.uniqueArray(fc.constantFrom(...KEYS), { minLength: 1, maxLength: 5 }),
      size: fc.constantFrom(8, 20, 30),
      tag: fc.constantFrom(...TAGS),
      prefix: fc.constantFrom('a:', 'b', '7'),
      options: fc.record({
        ttl: rarely(fc.constantFrom(10, 1000)),
        tags: fc.subarray(TAGS),
        pinned: rarely(fc.boolean()).map(Boolean),
      }),
      limits,
    }),
    { maxLength: 6 },
  )

const round = (kind, weight, fields) => ({
  weight,
  arbitrary: fc.record({ kind: fc.constant(kind), instance: fc.nat(INSTANCES - 1), ...fields }),
})
const each = arbitrary => fc.array(arbitrary, { minLength: INSTANCES, maxLength: INSTANCES })
const rounds = fc.array(
  fc.oneof(
    round('race', 5, { bursts: each(calls({ getSync: 16, peek: 10 })) }),
    round('solo', 3, { calls: calls({ get: 30, has: 4, load: 10, update: 8, purge: 2, resize: 2 }) }),
    round('restart', 1, { killed: fc.boolean() }),
    round('wait', 2, { ms: fc.constantFrom(10, 2500) }),
  ),
  { maxLength: 30, size: 'max' },
)
const setup = fc.record({ seed: fc.noShrink(fc.nat()), limits, memory: each(fc.constantFrom(100, 4, 1)) })

test('racing instances, restarted at random, hold what a plain model holds, in its order', async () => {
  const instantiate = await bundle()
  const seen = new Set()
  const property = fc.asyncProperty(setup, rounds, async (setup, rounds) => {
    const run = new ModelRun(instantiate, setup)
    await run.play(rounds)
    for (const name of [...Object.keys(run.world.counts), ...run.model.losses]) seen.add(name)
  })
  await fc.assert(property, fastCheckRuns(60))
  const paths = [
    'restart',
    'checkpoint',
    'compaction',
    'leastRecent',
    'expiredFirst',
    'pinnedSpared',
    'refusal',
  ]
  expect(paths.filter(path => !seen.has(path))).toEqual([])
}, 0)

test.each([
  ['a hit is no use', async () => withCaches(await bundle(), cache => ({ get: cache.peek }))],
  ['expired entries do not go first', () => bundle({ expiredAt: 'return []' })],
])('the model tells when %s', async (_name, mutate) => {
  const instantiate = await mutate()
  const property = fc.asyncProperty(setup, rounds, (setup, rounds) =>
    new ModelRun(instantiate, setup).play(rounds),
  )
  const { errorInstance } = await fc.check(property, { seed: 1, numRuns: 300, endOnFailure: true })
  expect(errorInstance?.code).toBe('ERR_ASSERTION')
})
