// The built-in estimate, against the bytes that Chromium stores for the same value.
import { expect, test } from 'vitest'
import { useChromium } from '../support/browser-lab/index.js'

const lab = useChromium()

/** Runs in the page. Every value dwarfs the row that records it, and is random so that it does not compress. */
async function ratios() {
  const N = 100_000
  const text = (base = 32, span = 224) =>
    Array.from(noise(N), n => String.fromCharCode(base + (n % span))).join('')
  const many = make => range(N / 10, () => make(Math.random))
  const pixels = () => new ImageData(new Uint8ClampedArray(noise(160_000)), 200)
  const views = [Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array]
  views.push(Float16Array, Float32Array, Float64Array, BigInt64Array, BigUint64Array, DataView)
  const errors = [Error, EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError]
  const bigint = BigInt(`0x${noise(N).toHex()}`)
  class Note {
    text = text()
  }
  const { items, files } = new DataTransfer()
  for (const name of ['a', 'b']) items.add(new File([noise(N)], name))
  const values = {
    string: text(),
    'boxed string': Object(text()),
    numbers: many(random => random()),
    'boxed numbers': many(random => Object(random())),
    bigint,
    'boxed bigint': Object(bigint),
    dates: many(random => new Date(random() * 8e15)),
    RegExp: new RegExp(text(160, 96).slice(0, 30_000)),
    match: /./.exec(text()),
    Map: new Map(many(random => [random(), random()])),
    Set: new Set(many(random => random())),
    instance: new Note(),
    ArrayBuffer: noise(N).buffer,
    ...Object.fromEntries(views.map(View => [View.name, new View(noise(N).buffer)])),
    ...Object.fromEntries(errors.map(Class => [Class.name, new Class(text())])),
    DOMException: new DOMException(text(32, 95)),
    Blob: new Blob([noise(N)]),
    File: new File([noise(N)], 'name'),
    FileList: files,
    ImageData: pixels(),
    ImageBitmap: await createImageBitmap(pixels()),
    DOMPoint: many(random => new DOMPoint(...range(4, random))),
    DOMRect: many(random => new DOMRect(...range(4, random))),
    DOMMatrix: many(random => new DOMMatrix(range(16, random))),
    DOMQuad: many(random => new DOMQuad(...range(4, () => new DOMPoint(...range(4, random))))),
    CryptoKey: await crypto.subtle.importKey('raw', noise(N), { name: 'HMAC', hash: 'SHA-256' }, false, [
      'sign',
    ]),
  }
  const usage = async () => (await navigator.storage.estimate()).usageDetails.indexedDB
  await cache.set('first', 1)
  const found = {}
  for (const [type, value] of Object.entries(values)) {
    const before = await usage()
    await cache.set(type, value)
    found[type] = (await cache.peekEntry(type)).size / ((await usage()) - before)
  }
  return found
}

test('every serializable type counts about what it takes on disk', async () => {
  const [tab] = await lab.tabs(1)
  const found = await tab.run(ratios)
  expect(Object.entries(found).filter(([, ratio]) => !(ratio > 0.8 && ratio < 1.5))).toEqual([])
})
