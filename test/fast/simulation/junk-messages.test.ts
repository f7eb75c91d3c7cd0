import fc from 'fast-check'
import { beforeAll, expect, test } from 'vitest'
import { decodeNotice } from './product.js'
import { applyDamage, damage, junk } from './damage.js'
import { fastCheckRuns } from './runs.js'
import { bundle } from './world/bundle.js'
import { World } from './world/world.js'

let instantiate
beforeAll(async () => {
  instantiate = await bundle()
}, 60_000)

/** Two tabs that have exchanged true messages of each kind, and those messages. */
async function converse(seed) {
  const world = new World(instantiate, seed)
  const notices = []
  world.channels.onPost = notice => void notices.push(notice)
  const [a, b] = [world.openTab().cache, world.openTab().cache]
  const settle = promise => world.scheduler.settle(promise)
  await settle(a.set('kept', 'old'))
  await settle(
    b.setMany([
      ['kept', 'new'],
      [1, 'gone'],
    ]),
  )
  await settle(Promise.all([a.deleteByTag('red'), a.deleteByPrefix('x')]))
  world.storage.full = true
  await settle(b.delete('absent'))
  world.storage.full = false
  await settle(a.delete(1))
  await world.scheduler.run(60_000)
  await settle(Promise.all([a.get('kept'), b.get('kept')]))
  world.channels.onPost = () => {}
  return { world, a, b, notices, settle }
}

const messages = fc.oneof(fc.record({ junk }), {
  weight: 4,
  arbitrary: fc.record({ index: fc.nat(99), damage }),
})
const toData = (notices, { junk, index, damage }) =>
  damage ? applyDamage(notices[index % notices.length], damage).row : junk

test('a message decodes to a whole notice or to nothing', async () => {
  const { notices } = await converse(1)
  expect(notices.every(decodeNotice)).toBe(true)
  const isKey = key => typeof key === 'string' || Number.isFinite(key)
  const property = fc.property(messages, message => {
    const notice = decodeNotice(toData(notices, message))
    if (!notice) return
    const { keys, tags, prefixes, all } = notice.scope
    expect([...keys, ...(notice.journal ?? [])].every(isKey)).toBe(true)
    expect([...tags, ...prefixes].every(text => typeof text === 'string')).toBe(true)
    expect(all).toBeTypeOf('boolean')
  })
  fc.assert(property, fastCheckRuns(2000))
})

test('junk messages change no row and no answer, start no echo, and do not deafen a tab', async () => {
  const batch = fc.array(messages, { minLength: 1, maxLength: 30, size: 'max' })
  const property = fc.asyncProperty(fc.noShrink(fc.nat()), batch, async (seed, batch) => {
    const { world, a, b, notices, settle } = await converse(seed)
    await world.scheduler.run(60_000)
    const { stores } = world.storage
    const reactions = []
    for (const cache of [a, b])
      for (const name of ['error', 'status', 'set', 'remove']) cache.on(name, () => reactions.push(name))
    world.channels.onPost = (_notice, sender) => void (sender && reactions.push('message'))
    for (const message of batch) world.channels.post(toData(notices, message))
    await world.scheduler.run(60_000)
    expect(reactions).toEqual([])
    expect(world.storage.stores).toBe(stores)
    for (const cache of [a, b]) expect(await settle(cache.getMany(['kept', 1]))).toEqual(['new', undefined])

    await settle(a.set('kept', 'newer'))
    await world.scheduler.run(100)
    expect(await settle(b.get('kept'))).toBe('newer')
  })
  await fc.assert(property, fastCheckRuns(30))
}, 0)
