import fc from 'fast-check'
import { expect, test } from 'vitest'
import { formatBytes, formatDuration, formatKey } from '../../../src/inspector/format.js'
import { preview } from '../../../src/inspector/preview.js'

test.each([
  [null, 'null'],
  [-0, '-0'],
  [10n, '10n'],
  ['a"b', '"a\\"b"'],
  [{ a: [1, undefined], 'b c': NaN }, '{a: [1, undefined], "b c": NaN}'],
  [new Map([[1, new Set(['x'])]]), 'Map {1 => Set ["x"]}'],
  [new Date(0), 'Date(1970-01-01T00:00:00.000Z)'],
  [new Date(NaN), 'Date(invalid)'],
  [/a+/g, '/a+/g'],
  [new RangeError('far'), 'RangeError: far'],
  [Object('boxed'), 'String("boxed")'],
  [Uint8Array.of(1, 2), 'Uint8Array [1, 2]'],
  [new ArrayBuffer(2048), 'ArrayBuffer(2 KiB)'],
  [new File(['abc'], 'a.txt', { type: 'text/plain' }), 'File(a.txt, text/plain, 3 B)'],
])('previews %o', (value, text) => {
  expect(preview(value)).toBe(text)
})

test('tells a cycle from a part that is used twice', () => {
  const shared = [1]
  const value = { a: shared, b: shared }
  value.self = value
  expect(preview(value)).toBe('{a: [1], b: [1], self: [circular]}')
})

test('indents what does not fit on a line', () => {
  const long = 'x'.repeat(60)
  expect(preview({ a: [long], b: 1 })).toBe(`{\n  a: [\n    "${long}"\n  ],\n  b: 1\n}`)
})

test('cuts huge, deep and branching values short, and says so', () => {
  let deep = {}
  for (let i = 0; i < 100_000; i++) deep = { deep }
  let branching = [0]
  for (let i = 0; i < 100; i++) branching = Array(10).fill(branching)
  for (const value of ['x'.repeat(1e7), Array(1e9), Array(500).fill('x'.repeat(1e4)), deep, branching]) {
    expect(preview(value)).toContain('…')
    expect(preview(value).length).toBeLessThan(40_000)
  }
  expect(preview(new Uint8Array(1e6))).toContain('… 999,800 more')
})

test('previews any value', () => {
  const kinds = { withBigInt: true, withBoxedValues: true, withDate: true, withMap: true, withSet: true }
  const anything = fc.anything({
    ...kinds,
    withNullPrototype: true,
    withSparseArray: true,
    withTypedArray: true,
  })
  fc.assert(
    fc.property(anything, value => preview(value).length > 0),
    { seed: 1, numRuns: 500 },
  )
})

test('formats keys, sizes and ages', () => {
  expect([1, '1', 'a', '', 'a ', '"1"'].map(formatKey)).toEqual(['1', '"1"', 'a', '""', '"a "', '"\\"1\\""'])
  expect([0, 1023, 1536, 2 ** 27, Infinity].map(formatBytes)).toEqual([
    '0 B',
    '1023 B',
    '1.5 KiB',
    '128 MiB',
    '∞',
  ])
  expect([-5, 59_999, 60_000, 7_200_000, 864e6].map(formatDuration)).toEqual([
    '0 s',
    '59 s',
    '1 min',
    '2 h',
    '10 d',
  ])
})
