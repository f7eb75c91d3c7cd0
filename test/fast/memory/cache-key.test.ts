import fc from 'fast-check'
import { isDeepStrictEqual } from 'node:util'
import { runInNewContext } from 'node:vm'
import { CacheError, cacheKey } from 'tabcache/memory'
import { expect, test } from 'vitest'
import { thrown } from './helpers.js'

test('keys are stored, so their text must not change', () => {
  expect(cacheKey(1, '1', 1n, -0, null, undefined, true)).toBe('1,"1",1n,-0,null,undefined,true')
  expect(cacheKey({ b: [1, 2], a: {} })).toBe('{"a":{},"b":[1,2]}')
  expect(cacheKey(new Date(5), /a/g)).toBe('Date(5){},RegExp("/a/g"){"lastIndex":0}')
  expect(cacheKey(new Map([[1, 2]]), new Set('ba'))).toBe('Map([1,2]){},Set("a","b"){}')
  expect(cacheKey(Uint8Array.of(1, 2), new URL('https://a.test'))).toBe(
    'Uint8Array(1,2),URL("https://a.test/")',
  )
})

test('the order of properties and members does not matter', () => {
  expect(cacheKey({ a: 1, b: { c: 2, d: 3 } })).toBe(cacheKey({ b: { d: 3, c: 2 }, a: 1 }))
  expect(cacheKey(new Map().set(1, 2).set(3, 4))).toBe(cacheKey(new Map().set(3, 4).set(1, 2)))
})

test('look-alikes differ', () => {
  const values = [
    ...[1, '1', 1n, '1n', 0, -0, NaN, Infinity, null, 'null', undefined, 'undefined', '', true, 'true'],
    ...['\ud800', '\ud801', '1,2', '","', [], [[]], [undefined], Array(1), [1], [1, 2], [2, 1], [null]],
    ...[
      {},
      { a: undefined },
      { 0: 1, length: 1 },
      { 'a":1,"b': 2 },
      { a: 1, b: 2 },
      JSON.parse('{"__proto__":1}'),
    ],
    ...[
      Object.assign([1], { a: 1 }),
      Object.assign(Array(1), { a: 1 }),
      Object.defineProperty({}, 'a', { value: 1 }),
    ],
    ...[
      new Date(0),
      new Date(1),
      new Date(NaN),
      new Date(0).toJSON(),
      Object.assign(new Date(0), { zone: 1 }),
    ],
    ...[/a/, /a/i, '/a/', new Set(), new Map(), new Set([[1, 2]]), new Map([[1, 2]]), { toJSON: 1 }],
    ...[Uint8Array.of(1), Int8Array.of(1), Uint8Array.of(1).buffer, new DataView(Uint8Array.of(1).buffer)],
    ...[Uint8Array.of(1, 2).subarray(1), Float64Array.of(0), Float64Array.of(-0)],
    ...[
      new URL('https://a.test/'),
      'https://a.test/',
      new URLSearchParams('a=1'),
      new URLSearchParams('a=2'),
    ],
  ]
  const calls = [[], [1, 2], ['', ''], [1, undefined], ...values.map(value => [value])]
  expect(new Set(calls.map(args => cacheKey(...args))).size).toBe(calls.length)
})

test('keys are equal exactly when the arguments are', () => {
  const values = [fc.constantFrom(0, 1, '1', '', ',', '"', null, undefined, 1n)]
  const small = fc.anything({
    values,
    key: fc.constantFrom('a', '1', '"'),
    maxDepth: 2,
    maxKeys: 2,
    withSet: true,
  })
  const property = fc.property(
    fc.array(fc.array(small, { maxLength: 2 }), { minLength: 30, maxLength: 30 }),
    calls => {
      for (const a of calls) {
        expect(cacheKey(...structuredClone(a))).toBe(cacheKey(...a))
        for (const b of calls)
          if ((cacheKey(...a) === cacheKey(...b)) !== isDeepStrictEqual(a, b)) return false
      }
    },
  )
  fc.assert(property, { seed: 20261220, numRuns: 100 })
})

test('data from another realm, without a prototype or met twice is still data', () => {
  const source = '({ a: [1], b: new Date(1), c: new Set([1]) })'
  expect(cacheKey(runInNewContext(source))).toBe(cacheKey({ a: [1], b: new Date(1), c: new Set([1]) }))
  expect(cacheKey(Object.create(null))).toBe('{}')
  const twice = [1]
  expect(cacheKey([twice, twice])).toBe('[[1],[1]]')
})

const cycle = { list: [] }
cycle.list.push(cycle)

test.each([
  ['a function', () => {}],
  ['a symbol', Symbol.for('a')],
  ['a symbol', { [Symbol('a')]: 1 }],
  ['a circular structure', cycle],
  ['User', new (class User {})()],
  ['Registry', new (class Registry extends Map {})()],
  ['Date', new (class Date {})()],
  ['not plain data', Object.create({ inherited: 1 })],
  ['not plain data', Object.create(Object.create(null))],
  ['Blob', new Blob(['a'])],
  ['Promise', Promise.resolve()],
  ['WeakMap', new WeakMap()],
  ['Error', new Error('a')],
  ['Number', Object(1)],
])('refuses what it cannot represent: %s', (named, value) => {
  const error = thrown(() => cacheKey('first', { nested: [value] }))
  expect(error).toBeInstanceOf(CacheError)
  expect(error).toMatchObject({ code: 'invalid-key', message: expect.stringContaining(named) })
})
