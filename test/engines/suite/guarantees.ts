import { beforeEach, describe } from 'vitest'
import { budgetAndAge } from './budget-and-age.js'
import { crowd } from './crowd.js'
import { noResurrection, oneLoad } from './loading.js'
import { deletion, writesAndOrder } from './writes.js'

const PAIRS = [
  ['tab', 'second tab'],
  ['tab', 'worker'],
  ['worker', 'service worker'],
  ['service worker', 'tab'],
]

/** Each guarantee between each kind of context and another, and among all of them at once. */
export function guarantees(world) {
  const pairOf = (names, missing = []) => {
    const pair = {
      /** Starts both caches. */
      start: (options = {}) =>
        Promise.all(names.map(name => world[name].start(options).then(() => world[name]))),
    }
    beforeEach(() => Promise.all(names.map(name => world[name].run(missing => remove(...missing), missing))))
    return pair
  }

  describe.each(PAIRS)('%s and %s', (...names) => {
    const pair = pairOf(names)
    writesAndOrder(pair, { messages: true })
    oneLoad(pair)
    noResurrection(pair)
    budgetAndAge(pair)
    deletion(pair)
  })

  describe('safety with neither locks nor messages', () => {
    const pair = pairOf(PAIRS[0], ['locks', 'channel'])
    writesAndOrder(pair, { messages: false })
    noResurrection(pair)
    budgetAndAge(pair)
    deletion(pair)
  })

  crowd(world)
}
