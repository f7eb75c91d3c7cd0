// How much to run, and from which seed: little and always the same in CI, much under `npm run test:simulation`.
import { availableParallelism } from 'node:os'

const long = process.env.npm_lifecycle_event === 'test:simulation'

function setting(name, otherwise) {
  const text = process.env[name]
  if (text === undefined) return otherwise
  if (!/^[1-9]\d*$/.test(text)) throw new RangeError(`${name} must be a whole number from 1, not "${text}"`)
  return Number(text)
}

export const firstSeed = setting('SEED', 1)
export const schedules = setting('SCHEDULES', long ? 10_000 : 300)
export const workers = setting('WORKERS', long ? availableParallelism() : 1)
/** A run stops once this many schedules have failed. */
export const mostFailures = setting('FAILURES', 10)

export const fastCheckRuns = quick => ({ seed: firstSeed, numRuns: long ? 10 * quick : quick })
