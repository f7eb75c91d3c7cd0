// How much to run, and from which seed: little and always the same in CI, much under `npm run test:simulation`.
const { SEED, SCHEDULES, npm_lifecycle_event: script } = process.env
const long = script === 'test:simulation'

export const firstSeed = Number(SEED ?? 1)
export const schedules = Number(SCHEDULES ?? (long ? 10_000 : 300))

export const fastCheckRuns = quick => ({ seed: firstSeed, numRuns: long ? 10 * quick : quick })
