// The app transfers a buffer that it has stored or read, as decodeAudioData and postMessage do.
import { describe, expect, test, vi } from 'vitest'
import { gate, range, scene, tab, until } from '../../support/tabs.js'

const BYTES = [1, 2, 3]
const fresh = () => Uint8Array.from(BYTES).buffer
const bytesOf = buffer => [...new Uint8Array(buffer)]
const transfer = buffer => structuredClone(buffer, { transfer: [buffer] })
const CODEC = { serialize: async value => value, deserialize: value => value }

const READS = Object.entries({
  get: cache => cache.get('k'),
  peek: cache => cache.peek('k'),
  getMany: async cache => (await cache.getMany(['k']))[0],
  getEntry: async cache => (await cache.getEntry('k')).value,
  entries: async cache => (await cache.entries().next()).value[1],
  load: cache => cache.load('k', () => new ArrayBuffer(9)),
  update: cache => cache.update('k', value => value),
  transaction: cache => cache.transaction(tx => tx.get('k')),
  watch: cache => new Promise(resolve => cache.watch('k').subscribe(value => value && resolve(value))),
})

test.each(READS)('%s gives the stored bytes after a transfer', async (_, read) => {
  const [cache, buffer] = [tab(), fresh()]
  await cache.set('k', buffer)
  transfer(buffer)
  expect(bytesOf(await read(cache))).toEqual(BYTES)
})

test.each(READS)('%s gives them after a transfer between set and its commit', async (_, read) => {
  for (const options of [{}, CODEC]) {
    const [cache, buffer] = [tab(options), fresh()]
    await cache.set('k', new ArrayBuffer(1))
    const stored = cache.set('k', buffer)
    transfer(buffer)
    expect(cache.getSync('k')).toBeUndefined()
    expect([bytesOf(await read(cache)), await stored]).toEqual([BYTES, true])
  }
})

test.each([
  ['a view', buffer => new Uint8Array(buffer), value => value.buffer],
  ['a DataView in a Map', buffer => new Map([[1, [new DataView(buffer)]]]), value => value.get(1)[0].buffer],
  ['a field of an array', buffer => Object.assign([1], { buffer }), value => value.buffer],
  ["an error's cause", cause => new Error('failed', { cause }), value => value.cause],
  [
    'a buffer 200 levels down',
    buffer => range(200).reduce(part => [part], buffer),
    value => value.flat(200)[0],
  ],
  ['a buffer in a Set', buffer => ({ a: new Set([buffer]) }), value => [...value.a][0]],
])('%s can be read and transferred again and again', async (_, wrap, unwrap) => {
  await tab().set('k', wrap(fresh()))
  for (const cache of [tab(), tab(CODEC), tab({ validate: () => true })]) {
    for (let round = 0; round < 3; round++) {
      expect(bytesOf(transfer(unwrap(await cache.get('k'))))).toEqual(BYTES)
      expect(cache.getSync('k')).toBeUndefined()
    }
  }
})

test('transferring one entry leaves another that was written with the same buffer', async () => {
  const buffer = fresh()
  await tab().setMany(Object.entries({ a: buffer, b: buffer }))
  const [a, b] = await tab().getMany(['a', 'b'])
  transfer(a)
  expect(bytesOf(b)).toEqual(BYTES)
})

test('a buffer that is transferred after tx.set is stored whole', async () => {
  const cache = tab(CODEC)
  await cache.transaction(tx => {
    const buffer = fresh()
    tx.set('k', buffer)
    transfer(buffer)
  })
  expect(bytesOf(await cache.get('k'))).toEqual(BYTES)
})

test('a buffer that has shrunk, or was empty before its transfer, is read again', async () => {
  const [cache, shrunk, empty] = [tab(), new ArrayBuffer(8, { maxByteLength: 8 }), new ArrayBuffer(0)]
  await cache.setMany(Object.entries({ shrunk, empty }))
  shrunk.resize(2)
  transfer(empty)
  expect((await cache.getMany(['shrunk', 'empty'])).map(buffer => bytesOf(buffer).length)).toEqual([8, 0])
})

test('a memory-only value that is transferred is a miss, and its loader runs', async () => {
  const [cache, buffer] = [tab(), fresh()]
  await cache.set('k', 'older')
  await cache.set('k', buffer, { persist: false })
  transfer(buffer)
  expect([await cache.get('k'), await cache.load('k', () => 'loaded')]).toEqual([undefined, 'loaded'])
})

test('notModified() stores the stale bytes although their reader has transferred them', async () => {
  const [cache, source] = [tab({ ttl: 10, staleWhileRevalidate: 1000 }), gate()]
  await cache.set('k', fresh())
  scene.time += 20
  const stale = await cache.load('k', source.loader)
  await source.started
  transfer(stale)
  source.resolve(source.context.notModified())
  await until(async () => expect(bytesOf(await tab().get('k'))).toEqual(BYTES))
})

test('a watch gives no emptied value, and reads it again for a new subscriber', async () => {
  const [cache, buffer, listener] = [tab(), fresh(), vi.fn()]
  await cache.set('k', buffer)
  const watch = cache.watch('k')
  watch.subscribe(() => {})
  transfer(buffer)
  expect(watch.get()).toBeUndefined()
  watch.subscribe(listener)
  await until(() => expect(listener).toHaveBeenCalledTimes(2))
  expect(listener.mock.calls.map(([value]) => value && bytesOf(value))).toEqual([undefined, BYTES])
})

test('a buffer that was transferred before set is refused, and the older value stays', async () => {
  const [cache, view] = [tab(), new Uint8Array(3)]
  await cache.set('k', 'older')
  transfer(view.buffer)
  await expect(cache.set('k', { view })).rejects.toThrow('value.view has lost its bytes')
  expect(await cache.get('k')).toBe('older')
})

describe('callers who read together, and each transfer what they get', () => {
  const played = async read => bytesOf(transfer(await read))
  const wrapped = async read => (await read) ?? 'missing'

  test.each([
    ['memory', async cache => cache],
    ['the disk', async () => tab()],
    ['deserialize', async () => tab(CODEC)],
  ])('all get the bytes from %s', async (_, open) => {
    const writer = tab()
    await writer.set('k', fresh())
    const [cache, loader] = [await open(writer), vi.fn()]
    const reads = range(3).flatMap(() => [wrapped(cache.get('k')), cache.load('k', loader)])
    expect(await Promise.all(reads.map(played))).toEqual(Array(6).fill(BYTES))
    expect(loader).not.toHaveBeenCalled()
  })

  test.each([[{}], [{ ttl: 0 }], [{ writeBehind: true }], [{ forceRefresh: true }]])(
    'all get them from one load with %j',
    async options => {
      const [cache, loader] = [tab(), vi.fn(fresh)]
      const loads = range(4).map(() => cache.load('k', loader, options))
      expect(await Promise.all(loads.map(played))).toEqual(Array(4).fill(BYTES))
      expect(loader).toHaveBeenCalledOnce()
    },
  )

  test('load a memory-only value again', async () => {
    const cache = tab({ disk: false })
    const inBatch = async () => (await cache.loadMany(['k'], () => [fresh()]))[0]
    const loads = range(2).flatMap(() => [cache.load('k', fresh), inBatch()])
    expect(await Promise.all(loads.map(played))).toEqual(Array(4).fill(BYTES))
  })

  test('leave a transaction the bytes', async () => {
    await tab().set('k', fresh())
    const cache = tab()
    const transferred = cache.getEntry('k').then(entry => transfer(entry.value))
    const [, seen] = await Promise.all([
      transferred,
      cache.transaction(async tx => bytesOf(await tx.get('k'))),
    ])
    expect(seen).toEqual(BYTES)
  })

  test('see no write that was made after their call', async () => {
    const cache = tab()
    await cache.set('k', fresh())
    const [, second] = await Promise.all([played(cache.get('k')), cache.get('k'), cache.set('k', 'later')])
    expect(second).not.toBe('later')
  })
})

test('callers who read together and transfer nothing share one buffer', async () => {
  const [cache, buffer] = [tab(), fresh()]
  const loaded = await Promise.all(range(3).map(() => cache.load('k', () => buffer)))
  const read = await Promise.all(range(3).map(() => cache.get('k')))
  expect(new Set([buffer, ...loaded, ...read]).size).toBe(1)
})

test('a stale value that was transferred while its loader ran stands in with its bytes', async () => {
  const [cache, source] = [tab({ ttl: 10, staleIfError: 1000 }), gate()]
  await cache.set('k', fresh())
  scene.time += 20
  const load = cache.load('k', source.loader)
  await source.started
  transfer(await cache.get('k', { allowStale: true }))
  source.reject(new Error('Offline'))
  expect([bytesOf(await load), source.calls]).toEqual([BYTES, 1])
})

test('an observer gives a new subscriber no emptied value', async () => {
  const observer = tab().observe('k', fresh)
  observer.subscribe(() => {})
  await until(() => expect(observer.get().value).toBeDefined())
  transfer(observer.get().value)
  const lengths = []
  observer.subscribe(({ value }) => lengths.push(value?.byteLength))
  expect(lengths).not.toContain(0)
  await until(() => expect(lengths.at(-1)).toBe(BYTES.length))
})
