import { expect, test, vi } from 'vitest'
import { deafTab, pageTab, record, rows, scene, storedText, tab, until } from '../../support/tabs.js'

test("a change in one tab reaches the other's memory, with its mtime", async () => {
  const [a, b] = [tab(), tab()]
  await a.set('k', 1)
  expect(await b.get('k')).toBe(1)
  const mtime = ++scene.time
  await a.set('k', 2)
  scene.time++
  await until(() => expect(b.getSync('k')).toBeUndefined())
  expect(await b.getEntry('k')).toMatchObject({ value: 2, mtime, tier: 'disk' })
})

test('with every message lost, a memory miss and a read after sync are current', async () => {
  const [a, b] = [tab(), deafTab()]
  await a.set('held', 1)
  await b.get('held')
  await a.set('held', 2)
  expect(await b.get('held')).toBe(1)
  await b.sync()
  expect(await b.get('held')).toBe(2)
  await a.set('new', 3)
  expect(await b.get('new')).toBe(3)
})

test('with no BroadcastChannel, every awaited read checks the journal', async () => {
  vi.stubGlobal('BroadcastChannel', undefined)
  const [a, b] = [tab(), tab()]
  await b.set('k', 1)
  await a.set('k', 2)
  expect(await b.get('k')).toBe(2)
  expect(await b.getEntry('k')).toMatchObject({ tier: 'memory' })
})

test('a pending write is not undone by an earlier commit that arrives meanwhile', async () => {
  const [a, b] = [tab(), deafTab()]
  await b.sync()
  await a.set('k', 'earlier')
  await b.set('k', 'later')
  expect([b.getSync('k'), await tab().get('k')]).toEqual(['later', 'later'])
})

test('events say what happened, why, and where', async () => {
  const [a, b] = [tab({ disk: { maxEntries: 2 } }), tab()]
  await Promise.all([a.sync(), b.sync()])
  const logs = [a, b].map(cache => {
    const log = []
    for (const name of ['set', 'remove', 'expire', 'reset']) {
      cache.on(name, ({ key, reason, source }) =>
        log.push([source, name, key, reason].filter(Boolean).join(' ')),
      )
    }
    return log
  })
  for (const step of [
    () => a.set('x', 1),
    () => a.set('y', 1),
    () => a.set('z', 1),
    () => a.expire('z'),
    () => a.set('w', 1),
    () => a.deleteMany(['y', 'absent']),
    () => a.clear(),
  ]) {
    await step()
    await b.sync()
  }
  const expected =
    'set x,set y,set z,remove x evict,expire z,set w,remove z expire,remove y delete,remove w clear,reset'
  expect(logs).toEqual(
    ['local', 'remote'].map(source => expected.split(',').map(line => `${source} ${line}`)),
  )
})

test('a deleted value is in no row, its neighbours stay, and clear leaves no key name', async () => {
  const cache = tab()
  await cache.setMany([
    ['key-a', 'secret-a'],
    ['key-b', 'secret-b', { tags: ['tag-b'] }],
    ['key-c', 'secret-c'],
    ['key-d', 'secret-d'],
  ])
  expect((await rows()).pages).toHaveLength(1)
  await Promise.all([cache.delete('key-a'), cache.deleteByTag('tag-b'), cache.deleteByPrefix('key-c')])
  expect((await storedText()).match(/secret-./g)).toEqual(['secret-d'])
  expect(await tab().get('key-d')).toBe('secret-d')
  await Promise.all([cache.get('key-d'), cache.set('key-e', 1), cache.delete('key-f'), cache.clear()])
  await cache.flush()
  expect(await storedText()).not.toMatch(/key-|secret|tag-/)
})

test("a tag removal reaches another tab's memory-only entries", async () => {
  const [a, b] = [tab(), deafTab()]
  await b.set('k', 1, { tags: ['t'], persist: false })
  await a.deleteByTag('t')
  await b.sync()
  expect(await b.get('k')).toBeUndefined()
})

test('caches without a disk still tell each other what is outdated', async () => {
  const [a, b] = [tab({ disk: false }), tab({ disk: false })]
  await Promise.all(['x', 'y'].map(key => b.load(key, () => 1)))
  await a.set('x', 2)
  await until(() => expect(b.getSync('x')).toBeUndefined())
  expect(b.getSync('y')).toBe(1)
  await a.clear()
  await until(() => expect(b.getSync('y')).toBeUndefined())
})

test('a page serves no memory hit between being suspended and catching up', async () => {
  const [page, send] = pageTab()
  await page.setMany([
    ['changed', 1],
    ['same', 1],
  ])
  send('pagehide', { persisted: true })
  await tab().set('changed', 2)
  send('pageshow')
  expect(page.getSync('changed')).toBeUndefined()
  expect(await page.get('changed')).toBe(2)
  expect(page.getSync('same')).toBe(1)
  await page.close()
})

test('watch follows local and remote changes, and stops when told', async () => {
  const [a, b] = [tab({ disk: { maxEntries: 1 } }), tab()]
  await a.set('k', 1, { tags: ['t'] })
  const watch = b.watch('k')
  const seen = []
  const stop = watch.subscribe(value => seen.push(value))
  expect(seen).toEqual([undefined])
  for (const [step, value] of [
    [() => {}, 1],
    [() => a.deleteByTag('t'), undefined],
    [() => b.set('k', 2), 2],
    [() => a.update('k', n => n + 1), 3],
    [() => a.set('evictor', 0), undefined],
    [() => b.load('k', () => 4), 4],
    [() => a.clear(), undefined],
  ]) {
    await step()
    await until(() => expect(seen.at(-1)).toBe(value))
    expect(watch.get()).toBe(value)
  }
  expect(seen).toEqual([undefined, 1, undefined, 2, 3, undefined, 4, undefined])
  stop()
  const sets = record(b, 'set')
  await b.set('k', 5)
  expect([sets.length, seen.length, watch.get()]).toEqual([1, 8, 5])
})
