// The app transfers a buffer that it has stored or read, as decodeAudioData and postMessage do.
import { expect, test, vi } from 'vitest'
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
