import fc from 'fast-check'
import { expect, test } from 'vitest'
import { range, tab } from '../../support/tabs.js'
import { fastCheckRuns } from '../simulation/runs.js'

const PART = 2 ** 16
const counting = length => Uint8Array.from({ length }, (_, i) => i % 251)
const bytesOf = view => [...new Uint8Array(view.buffer, view.byteOffset, view.byteLength)]

class Mesh {
  constructor(points) {
    this.points = points
  }
}

test.each([
  ['alone', view => view, value => value],
  ['in objects and arrays', view => ({ a: [{ view }] }), value => value.a[0].view],
  ['as the key of a Map', view => new Map([[view, 1]]), value => [...value.keys()][0]],
  ['in a Set', view => new Set([view]), value => [...value][0]],
  ['in a class instance', view => new Mesh(view), value => value.points],
  ["as an error's cause", cause => new Error('failed', { cause }), value => value.cause],
])('sixteen parts of one buffer take its size in all, %s', async (_, wrap, unwrap) => {
  const limits = { maxBytes: 17 * PART }
  const cache = tab({ disk: limits, memory: limits })
  const whole = counting(16 * PART)
  for (const i of range(16)) await cache.set(i, wrap(whole.subarray(i * PART, (i + 1) * PART)))
  expect(cache.stats()).toMatchObject({ disk: { entries: 16 }, memory: { entries: 16 } })
  for (const value of [cache.getSync(3), await tab().get(3)]) {
    expect(unwrap(value).buffer.byteLength).toBe(PART)
    expect(Buffer.compare(unwrap(value), whole.subarray(3 * PART, 4 * PART))).toBe(0)
  }
})

test.each([
  ['clone', { clone: true }],
  ['serialize', { serialize: value => value, deserialize: value => value }],
  ['no disk', { disk: false }],
])('a view is trimmed with %s', async (_, options) => {
  const cache = tab(options)
  await cache.set('k', counting(PART).subarray(10, 13))
  const { value, size } = await cache.getEntry('k')
  expect([[...value], value.buffer.byteLength, size < 100]).toEqual([[10, 11, 12], 3, true])
})

test('a view that serialize returns is trimmed', async () => {
  const serialize = () => counting(PART).subarray(10, 13)
  await tab({ serialize, deserialize: value => value }).set('k', 1)
  expect((await tab().get('k')).buffer.byteLength).toBe(3)
})

test('a value that holds the buffer itself keeps all of it, counted once', async () => {
  const { buffer } = counting(PART)
  await tab().set('k', { view: new Uint32Array(buffer, 64, 2), buffer })
  const { value, size } = await tab().getEntry('k')
  expect(value.view.buffer).toBe(value.buffer)
  expect([value.view.byteOffset, value.buffer.byteLength, Math.round(size / PART)]).toEqual([64, PART, 1])
})

test("the app's value is left as it was, and memory keeps its classes", async () => {
  const view = Buffer.alloc(PART).subarray(8, 16)
  const mesh = Object.freeze(new Mesh(view))
  const cache = tab()
  await cache.set('k', mesh)
  expect([mesh.points === view, view.byteOffset, view.buffer.byteLength]).toEqual([true, 8, PART])
  expect(cache.getSync('k')).toBeInstanceOf(Mesh)
  expect(cache.getSync('k').points).toBeInstanceOf(Buffer)
})

test('a value with whole views is held by reference', async () => {
  const [cache, value] = [tab(), { view: counting(10) }]
  await cache.set('k', value)
  expect(cache.getSync('k')).toBe(value)
})

test('any views of one buffer keep their bytes, their types and what they share', async () => {
  const [writer, reader] = [tab(), tab({ memory: { maxBytes: 1 } })]
  const classes = fc.constantFrom(Uint8Array, Int16Array, Float32Array, BigInt64Array, DataView)
  const shapes = fc.array(fc.tuple(classes, fc.nat(20), fc.nat(8)), { minLength: 1, maxLength: 6 })
  const property = fc.asyncProperty(shapes, async shapes => {
    const { buffer } = counting(PART)
    const views = shapes.map(
      ([View, at, length]) => new View(buffer, at * (View.BYTES_PER_ELEMENT ?? 1), length),
    )
    await writer.set('k', views)
    const read = await reader.get('k')
    expect(read.map(view => view.constructor)).toEqual(shapes.map(([View]) => View))
    expect(new Set(read.map(view => view.buffer)).size).toBe(1)
    expect(read[0].buffer.byteLength).toBeLessThan(300)
    expect(read.map(bytesOf)).toEqual(views.map(bytesOf))
    for (const [first] of [read, views])
      new Uint8Array(first.buffer, first.byteOffset, first.byteLength).fill(255)
    expect(read.map(bytesOf)).toEqual(views.map(bytesOf))
  })
  await fc.assert(property, fastCheckRuns(100))
})

test('views still share a buffer when one is in an object that cannot be copied', async () => {
  const whole = counting(PART)
  const cache = tab({ disk: false })
  await cache.set('k', { outer: whole.subarray(0, 4), reader: { inner: whole.subarray(2, 6), read() {} } })
  const { outer, reader } = cache.getSync('k')
  expect(outer.buffer).toBe(reader.inner.buffer)
})
