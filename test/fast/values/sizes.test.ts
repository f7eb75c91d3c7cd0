// The built-in estimate, against what V8 really writes.
import { serialize } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { expect, test } from 'vitest'
import { range, tab } from '../../support/tabs.js'

const text = 'x'.repeat(100_000)

class Note {
  text = text
}
class Tagged extends Note {
  get [Symbol.toStringTag]() {
    return 'Blob'
  }
}
class Registry extends Map {
  [Symbol.toStringTag] = 'Registry'
}
class Roster extends Map {
  [Symbol.iterator]() {
    return this.values()
  }
}
class HttpError extends Error {}

const VIEWS = [
  ...[Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array],
  ...[Float32Array, Float64Array, BigInt64Array, BigUint64Array, DataView],
]

test.each(
  Object.entries({
    string: text,
    'two-byte string': '語'.repeat(50_000),
    'short two-byte strings': range(1000).map(() => '語'.repeat(50)),
    'long field name': { [text]: 1 },
    'two-byte field name': { ['語'.repeat(50_000)]: 1 },
    numbers: range(10_000).map(i => i + 0.5),
    bigint: 2n ** 800_000n,
    'boxed string': Object(text),
    'boxed bigint': Object(2n ** 800_000n),
    'boxed numbers': range(10_000).map(i => Object(i + 0.5)),
    dates: range(10_000).map(i => new Date(i)),
    RegExp: new RegExp('a'.repeat(20_000)),
    match: /x/.exec(text),
    'array with a field': Object.assign([1, 2], { text }),
    'array with a hole and a field': Object.assign(new Array(1), { text }),
    'sparse array': Object.assign([], { 4_000_000: text }),
    Error: new Error(text),
    'Error with a cause': new TypeError('failed', { cause: { text } }),
    'subclass of Error': new HttpError(text),
    Map: new Map([[{ text }, new Set([`${text}.`])]]),
    'subclass of Map': new Registry([[1, text]]),
    'subclass of Map that iterates its own way': new Roster([[text, 1]]),
    'class instance': new Note(),
    'instance with a toStringTag': new Tagged(),
    'object with no prototype': Object.assign(Object.create(null), { text }),
    'objects of another realm': runInNewContext('[new Map([[1, { a: new Error(text) }]])]', { text }),
    'one object held many times': range(100).fill(new Note()),
    ArrayBuffer: new ArrayBuffer(100_000),
    'resizable buffer': new ArrayBuffer(100_000, { maxByteLength: 10_000_000 }),
    ...Object.fromEntries(VIEWS.map(View => [View.name, new View(new ArrayBuffer(100_000))])),
  }),
)('%s counts about what is cloned', async (_, value) => {
  const cache = tab()
  await cache.set('k', value)
  const ratio = (await cache.peekEntry('k')).size / serialize(value).length
  expect(ratio).toBeGreaterThan(0.85)
  expect(ratio).toBeLessThan(1.4)
})

test('errors keep to the byte budget', async () => {
  const cache = tab({ disk: { maxBytes: 1_000_000 } })
  for (const key of range(20)) await cache.set(key, new Error(text))
  expect((await cache.keys()).length).toBeLessThan(10)
})

test('a chain of causes counts toward the limit on nesting', async () => {
  const chain = range(600).reduce(cause => new Error('failed', { cause }), null)
  await expect(tab().set('k', chain)).rejects.toMatchObject({ code: 'too-large' })
})
