// A burst of calls costs work in proportion to its length. The work is counted, in array elements handled.
import { expect, test } from 'vitest'
import { range, tab } from '../../support/tabs.js'

/** The total length of the arrays that `method` is called on during a burst. */
async function handledBy(method, burst) {
  const cache = tab()
  await cache.sync()
  const original = Array.prototype[method]
  let total = 0
  Array.prototype[method] = function (...args) {
    total += this.length
    return original.apply(this, args)
  }
  try {
    await Promise.all(burst(cache))
  } finally {
    Array.prototype[method] = original
  }
  return total
}

test('reads do not each sort the deletes by tag that are queued', async () => {
  const burst = cache => [
    ...range(200).map(index => cache.deleteByTag(`tag ${index}`)),
    ...range(200).map(key => cache.get(key)),
  ]
  expect(await handledBy('sort', burst)).toBeLessThan(400 * 20)
})

test('sets of one key do not each move the ones behind them', async () => {
  const burst = cache => range(2000).map(value => cache.set('key', value))
  expect(await handledBy('splice', burst)).toBeLessThan(2000 * 20)
})
