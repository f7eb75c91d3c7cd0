// The browser's own types, and real transfers.
import { expect, test } from 'vitest'
import { useChromium } from '../support/browser-lab/index.js'

const lab = useChromium()

test('geometry of any sign and size comes back, with the entries beside it', async () => {
  const [a] = await lab.tabs(1)
  const written = await a.run(async () => {
    const shapes = [-50, 0.1, 1e9, 1e300, Infinity, NaN].flatMap(n => [
      new DOMRect(0, 0, n, 20),
      new DOMRectReadOnly(0, 0, 20, n),
      new DOMPoint(n),
      new DOMMatrix([n, 0, 0, 1, 0, 0]),
      DOMQuad.fromRect({ width: n, height: 1 }),
    ])
    await cache.set('pinned', 'kept', { pinned: true })
    await cache.setMany(shapes.entries())
    return shapes.map(shape => JSON.stringify(shape))
  })
  const [b] = await lab.tabs(1)
  const read = await b.run(
    async count => (await cache.getMany(range(count))).map(shape => JSON.stringify(shape)),
    written.length,
  )
  expect(read).toEqual(written)
  expect(await b.cache.get('pinned')).toBe('kept')
  for (const { size } of await b.cache.list()) expect(size).toBeLessThan(300)
})

test.each([
  ['File', 110_000, () => new File([noise(100_000)], 'n'.repeat(10_000))],
  ['ImageData', 320_000, () => new ImageData(200, 200, { pixelFormat: 'rgba-float16' })],
  ['ImageBitmap', 160_000, () => createImageBitmap(new ImageData(200, 200))],
  ['QuotaExceededError', 100_000, () => new QuotaExceededError('x'.repeat(100_000))],
  ['ArrayBuffer', 100_000, () => new ArrayBuffer(100_000, { maxByteLength: 1e7 })],
  ['Float16Array', 100_000, () => new Float16Array(500_000).subarray(10, 50_010)],
])('a %s of %i bytes counts as that, and comes back', async (type, bytes, make) => {
  const [a, b] = await lab.tabs(2)
  expect(await a.run(async source => cache.set('k', [await (0, eval)(source)()]), String(make))).toBe(true)
  const read = await b.run(async () => {
    const { value, size } = await cache.getEntry('k')
    return { type: value[0].constructor.name, size }
  })
  expect(read.type).toBe(type)
  expect(read.size / bytes).toBeCloseTo(1, 1)
})

test('sixteen views of one 16 MiB buffer all stay', async () => {
  const [a, b] = await lab.tabs(2)
  const last = await a.run(async () => {
    const whole = noise(2 ** 24)
    for (const i of range(16)) await cache.set(i, { part: whole.subarray(i * 2 ** 20, (i + 1) * 2 ** 20) })
    return whole.at(-1)
  })
  const { disk } = await a.cache.stats()
  expect([disk.entries, Math.round(disk.bytes / 2 ** 20)]).toEqual([16, 16])
  const read = await b.run(async () => {
    const { part } = await cache.get(15)
    return [part.buffer.byteLength, part.at(-1)]
  })
  expect(read).toEqual([2 ** 20, last])
})

test('a view that follows a resizable buffer still does when it is read', async () => {
  const [a, b] = await lab.tabs(2)
  await a.run(() => cache.set('k', new Uint8Array(new ArrayBuffer(8, { maxByteLength: 64 }))))
  const length = await b.run(async () => {
    const view = await cache.get('k')
    view.buffer.resize(32)
    return view.length
  })
  expect(length).toBe(32)
})

test.each([
  ['shared memory', () => new WebAssembly.Memory({ initial: 1, maximum: 1, shared: true }).buffer],
  ['a WebAssembly module', () => new WebAssembly.Module(Uint8Array.of(0, 97, 115, 109, 1, 0, 0, 0))],
  [
    'a view that is out of bounds',
    () => {
      const view = new Uint8Array(new ArrayBuffer(8, { maxByteLength: 8 }), 4, 4)
      view.buffer.resize(2)
      return view
    },
  ],
  [
    'a view of a buffer resized to an odd length',
    () => {
      const view = new Uint32Array(new ArrayBuffer(8, { maxByteLength: 16 }))
      view.buffer.resize(11)
      return { view, buffer: view.buffer }
    },
  ],
  [
    'an error that is its own cause',
    () => {
      const error = new Error('failed')
      return Object.assign(error, { cause: error })
    },
  ],
])('%s is refused or else comes back, and costs no other entry', async (_, make) => {
  const [a, b] = await lab.tabs(2)
  const [before, odd, after] = await a.run(
    source =>
      Promise.allSettled([
        cache.set('before', 1),
        cache.set('odd', (0, eval)(source)()),
        cache.set('after', 2),
      ]),
    String(make),
  )
  expect([before.value, odd.value ?? odd.reason.code, after.value]).toEqual([
    true,
    expect.toBeOneOf([true, 'invalid-value']),
    true,
  ])
  expect(await b.cache.has('odd')).toBe(odd.value === true)
  expect(await b.cache.getMany(['before', 'after'])).toEqual([1, 2])
  expect(await b.events('error')).toEqual([])
})

test.each([
  ['a small buffer', () => noise(100).buffer],
  ['a large view', () => noise(1_000_000)],
  ['an ImageData', () => new ImageData(10, 10)],
  ['an ImageBitmap', () => createImageBitmap(new ImageData(10, 10))],
])('%s is whole after each transfer, the first ahead of its commit', async (_, make) => {
  const [a] = await lab.tabs(1)
  const rounds = await a.run(async source => {
    const { port1 } = new MessageChannel()
    const extent = part => (part.data ?? part).byteLength ?? part.width
    const transfer = part => {
      const before = extent(part)
      port1.postMessage(null, [(part.data ?? part).buffer ?? part])
      return [before, extent(part)]
    }
    const part = await (0, eval)(source)()
    void cache.set('k', { part })
    const rounds = [transfer(part)]
    while (rounds.length < 4) rounds.push(transfer((await cache.get('k')).part))
    return rounds
  }, String(make))
  expect(rounds[0][0]).toBeGreaterThan(0)
  expect(rounds).toEqual(Array(4).fill([rounds[0][0], 0]))
})

test('an update that edits browser objects and then throws changes nothing', async () => {
  const [a] = await lab.tabs(1)
  const left = await a.run(async () => {
    const error = new QuotaExceededError('full')
    await cache.set('k', {
      rect: new DOMRect(1),
      image: new ImageData(1, 1),
      blob: new Blob(['text']),
      error,
    })
    const text = await cache
      .update('k', async ({ rect, image, blob, error }) => {
        rect.x = image.data[0] = 9
        throw `${await blob.text()} ${error.message}`
      })
      .catch(thrown => thrown)
    const { rect, image } = await cache.get('k')
    return [text, rect.x, image.data[0]]
  })
  expect(left).toEqual(['text full', 1, 0])
})

test('a sound that several callers load and decode at once is fetched once, and plays for each', async () => {
  const [a] = await lab.tabs(1)
  const outcome = await a.run(async () => {
    let fetches = 0
    const fetchSound = () => {
      fetches++
      // A WAV header for 800 samples of 8 bits, at 8 kHz.
      const header = Uint8Array.fromBase64('UklGRkQDAABXQVZFZm10IBAAAAABAAEAQB8AAEAfAAABAAgAZGF0YSADAAA=')
      return new Blob([header, noise(800)]).arrayBuffer()
    }
    const audio = new OfflineAudioContext(1, 800, 8000)
    const play = async read => (await audio.decodeAudioData(await read)).length
    const loaded = await Promise.all(range(3, () => play(cache.load('sound', fetchSound))))
    const read = await Promise.all(range(3, () => play(cache.get('sound'))))
    return { fetches, samples: [...loaded, ...read] }
  })
  expect(outcome).toEqual({ fetches: 1, samples: Array(6).fill(800) })
})
