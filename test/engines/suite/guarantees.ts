import { beforeEach, describe } from 'vitest'
import { budgetAndAge } from './budget-and-age.js'
import { crowd } from './crowd.js'
import { noResurrection, oneLoad } from './loading.js'
import { deletion, writesAndOrder } from './writes.js'

const TABS = ['tab', 'second tab']

/** Each guarantee between two tabs, between each of the other pairs of contexts, and among all at once. */
export function guarantees(world, otherPairs) {
  const pairOf = (names, missing = []) => {
    const pair = {
      /** Starts both caches. */
      start: (options = {}) =>
        Promise.all(names.map(name => world[name].start(options).then(() => world[name]))),
    }
    beforeEach(() => Promise.all(names.map(name => world[name].run(missing => remove(...missing), missing))))
    return pair
  }

  describe.each([TABS, ...otherPairs])('%s and %s', (...names) => {
    const pair = pairOf(names)
    writesAndOrder(pair, { messages: true })
    oneLoad(pair)
    noResurrection(pair)
    budgetAndAge(pair)
    deletion(pair)
  })

  describe('safety with neither locks nor messages', () => {
    const pair = pairOf(TABS, ['locks', 'channel'])
    writesAndOrder(pair, { messages: false })
    noResurrection(pair)
    budgetAndAge(pair)
    deletion(pair)
  })

  crowd(world)
}
