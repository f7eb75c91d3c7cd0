// Nothing that a writer commits can be refused by a reader.
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { answer, range, raw, record, scene, tab } from '../../support/tabs.js'
import { fastCheckRuns } from '../simulation/runs.js'

/** A number, so that no prefix reaches it. */
const PINNED_KEY = -123.456
const ODD = [0, -0, 0.5, -1, 1e-320, 2 ** 49, 2 ** 53, Number.MAX_VALUE, -Number.MAX_VALUE, Infinity, NaN]
const number = fc.oneof(fc.constantFrom(...ODD), fc.double(), fc.nat())
const amount = fc.oneof({ weight: 4, arbitrary: number.map(Math.abs) }, { weight: 1, arbitrary: number })
const finite = number.filter(Number.isFinite)
const text = fc.oneof(fc.constantFrom('', 'head', '__proto__', '\ud800', '\0'), fc.string({ unit: 'binary' }))
const key = fc.oneof(text, number)
const optional = arbitrary => fc.option(arbitrary, { nil: undefined, freq: 2 })

const plain = fc.anything({
  withBigInt: true,
  withBoxedValues: true,
  withDate: true,
  withMap: true,
  withSet: true,
  withSparseArray: true,
  withTypedArray: true,
  maxDepth: 2,
})
const value = fc.oneof(
  plain,
  fc.record({ width: number, height: number, size: number, byteLength: number, length: number }),
  fc.tuple(text, plain).map(([message, cause]) => new TypeError(message, { cause })),
  fc.uint8Array().map(bytes => ({ part: bytes.subarray(1) })),
)

const options = fc.record({
  ttl: optional(amount),
  tags: optional(fc.array(text, { maxLength: 3 })),
  pinned: fc.boolean(),
})
const limit = optional(amount.filter(n => n >= 1))
const step = fc.record({
  time: finite,
  size: amount,
  call: fc.oneof(
    { weight: 5, arbitrary: fc.tuple(fc.constant('set'), key, value, options) },
    fc.tuple(
      fc.constant('load'),
      key,
      optional(value).map(value => () => value),
      fc.record({ missingTtl: amount }),
    ),
    fc.tuple(fc.constantFrom('delete', 'expire'), key),
    fc.tuple(fc.constantFrom('deleteByTag', 'expireByTag', 'deleteByPrefix'), text),
    fc.tuple(fc.constant('resize'), fc.record({ disk: fc.record({ maxEntries: limit, maxBytes: limit }) })),
  ),
})
const setup = fc.record({
  version: fc.oneof(text, finite),
  maxBytes: fc.constantFrom(undefined, 1e6 + 0.5, Infinity),
  ownSizes: fc.boolean(),
  checkpoint: fc.boolean(),
  clearFirst: fc.boolean(),
})

test('whatever is written, a new tab reads all of it', { timeout: 120_000 }, async () => {
  let runs = 0
  let compared = 0
  const property = fc.asyncProperty(setup, fc.array(step, { minLength: 1 }), async (setup, steps) => {
    const shared = { name: `${scene.name}-${++runs}`, version: setup.version, keepStale: Infinity }
    let size = 1
    const sizeOf = setup.ownSizes ? () => size : undefined
    const writer = tab({ ...shared, sizeOf, disk: { maxBytes: setup.maxBytes } })
    scene.time = steps[0].time
    if (setup.clearFirst) await writer.clear()
    await writer.set(PINNED_KEY, 'kept', { pinned: true })
    const calls = steps.map(({ call: [method, ...args], ...step }) => {
      scene.time = step.time
      size = step.size
      return writer[method](...args)
    })
    // Bad input may be refused. What is taken must be readable.
    await Promise.allSettled(calls)
    // A journal this long is replaced by a checkpoint at close.
    if (setup.checkpoint) await writer.deleteMany(range(1100).map(i => `absent ${i}`))
    const listed = await writer.list()
    const entries = await Promise.all(listed.map(({ key }) => writer.peekEntry(key)))
    const refused = writer.stats().disk.entries < listed.length
    await writer.close()

    const reader = tab(shared)
    const errors = record(reader, 'error')
    expect((await reader.peekEntry(PINNED_KEY))?.value).toBe('kept')
    for (const { key, value, mtime, expires, tags, size, pinned } of entries) {
      const read = await reader.peekEntry(key)
      // A value with no room on disk is in the writer's memory alone.
      if (!read && refused) continue
      expect(read).toMatchObject({ mtime, expires, tags, size, pinned })
      expect(read.value).toEqual(structuredClone(value))
      compared++
    }
    await reader.close()
    expect(errors).toEqual([])
  })
  await fc.assert(property, fastCheckRuns(150))
  expect(compared).toBeGreaterThan(2 * runs)
})

const inCycle = () => {
  const error = new Error('failed')
  return Object.assign(error, { cause: error })
}

test.each([
  ['an error that V8 cannot read back', inCycle, 'value.odd is a Error'],
  ['an iterator', () => [new Map().keys(), new ArrayBuffer(1)], 'value.odd[0] is a Map Iterator'],
  ['shared memory', () => new Int32Array(new SharedArrayBuffer(8)), 'value.odd is shared memory'],
])('%s fails its own set, and not those beside it', async (_, make, message) => {
  const cache = tab()
  const [before, odd] = await Promise.allSettled([cache.set('before', 1), cache.set('k', { odd: make() })])
  expect([before.value, odd.reason.code]).toEqual([true, 'invalid-value'])
  expect(odd.reason.message).toContain(message)
  expect(await tab().getMany(['before', 'k'])).toEqual([1, undefined])
})

test.each([
  ['ttl', NaN],
  ['tags', [1]],
])('a bad %s behind a getter is refused', async (name, bad) => {
  const options = Object.create(Object.defineProperty({}, name, { get: () => bad }))
  const cache = tab()
  await cache.set('before', 1)
  await expect(cache.set('k', 2, options)).rejects.toThrow(name)
  expect(await tab().get('before')).toBe(1)
})

test('a size below 0, as the first release wrote for a DOMRect, costs no entry', async () => {
  await tab().setMany(Object.entries({ rect: 'odd', other: 1 }))
  await raw(async ({ journal }) => {
    const row = await answer(journal.get(1))
    row.written.numbers.splice(1, 2, -3900, -3950)
    journal.put(row, 1)
  })
  expect(await tab().getMany(['rect', 'other'])).toEqual(['odd', 1])
})
