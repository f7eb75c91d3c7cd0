import { expect, test } from 'vitest'
import { holdDatabase } from '../../support/faults.js'
import { tab, until } from '../../support/tabs.js'

test('a watch ends on a set that shares a commit with an earlier transaction', async () => {
  const cache = tab()
  const told = []
  cache.watch('k').subscribe(value => told.push(value))
  await cache.sync()
  const letCommit = await holdDatabase()
  const transaction = cache.transaction(tx => tx.set('k', 'earlier'))
  await new Promise(setImmediate)
  const setting = cache.set('k', 'later')
  await until(() => expect(told.at(-1)).toBe('later'))
  await letCommit()
  await Promise.all([transaction, setting])
  await cache.sync()
  expect([told, await tab().get('k')]).toEqual([[undefined, 'later'], 'later'])
})
