import { CacheLoadError } from 'tabcache'
import { createHttpCache, tierOf } from 'tabcache/http'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { deferred, FRESH, ORIGIN, setup, until, URL_A } from './support.js'

const urls = count => Array.from({ length: count }, (_, i) => `${ORIGIN}/${i}`)

test.each([
  [undefined, /options must be an object/],
  [{ name: undefined }, /name/],
  [{ strategy: 'cache-only' }, /strategy must be one of .*"cache-only"/],
  [{ ttl: -1 }, /ttl must be at least 0/],
  [{ maxStale: '1' }, /maxStale/],
  [{ networkTimeout: NaN }, /networkTimeout/],
  [{ hardTimeout: '8s' }, /hardTimeout/],
  [{ storeOpaque: 'yes' }, /storeOpaque/],
  [{ maxBodyBytes: null }, /maxBodyBytes/],
  [{ shouldStore: true }, /shouldStore/],
  [{ ignoreNoStore: 1 }, /ignoreNoStore/],
  [{ fallback: 404 }, /fallback/],
  [{ scope: 7 }, /scope/],
  [{ tags: 'a' }, /tags/],
  [{ key: 'a' }, /key/],
  [{ fetch: {} }, /fetch/],
  [{ ignoreParams: 'utm' }, /ignoreParams/],
  [{ ignoreVary: ['Cookie'] }, /ignoreVary/],
  [{ disk: { maxBytes: 0 } }, /maxBytes/],
])('the options %j are refused by name', (options, message) => {
  expect(() => createHttpCache(options && { name: 'x', ...options })).toThrow(message)
})

test('bad arguments reject, and reach no network', async () => {
  const { http, requests } = setup()
  await expect(http.fetch('http://[')).rejects.toThrow(TypeError)
  await expect(http.fetch(URL_A, {}, { ttl: -1 })).rejects.toThrow(RangeError)
  await expect(http.handle(new Request(URL_A))).rejects.toThrow(/event must be a fetch event/)
  await expect(http.prefetch(URL_A)).rejects.toThrow(/urls must be an array/)
  await expect(http.prefetch([URL_A, 'http://['])).rejects.toThrow(TypeError)
  await expect(http.prefetch([URL_A], { concurrency: 0 })).rejects.toThrow(/concurrency/)
  await expect(http.delete()).rejects.toThrow(/url must be/)
  await expect(http.deleteByScope()).rejects.toThrow(/scope must be/)
  expect(requests).toEqual([])
})

test('fetch takes a string, a URL or a Request, and says which tier answered', async () => {
  const t = setup()
  t.origin = () =>
    new Response('x', { statusText: 'Fine', headers: { ...FRESH, 'cache-status': 'cdn; hit' } })
  const { fetch } = t.open()
  const tiers = []
  for (const send of [
    () => fetch(URL_A),
    () => fetch(new URL(URL_A)),
    () => t.http.fetch(new Request(`${URL_A}#x`)),
  ]) {
    const response = await send()
    expect([await response.text(), response.statusText]).toEqual(['x', 'Fine'])
    expect(response.headers.get('cache-status')).toMatch(/^cdn; hit, tabcache;/)
    tiers.push(tierOf(response))
    if (tiers.length > 1) expect([response.url, response.type]).toEqual([URL_A, 'basic'])
  }
  expect(tiers).toEqual(['network', 'memory', 'disk'])
})

test('it can take the place of the global fetch', async () => {
  vi.stubGlobal('fetch', async () => new Response('real', { headers: FRESH }))
  onTestFinished(() => void vi.unstubAllGlobals())
  vi.stubGlobal('fetch', setup({ fetch: undefined }).http.fetch)
  expect(await (await fetch(URL_A)).text()).toBe('real')
})

test('the byte budget evicts the least recently used, and a memory hit is a use', async () => {
  const t = setup({ strategy: 'cache-first', disk: { maxBytes: 35_000 } })
  t.origin = () => new Response('x'.repeat(10_000))
  const [a, b, c, d] = urls(4)
  for (const url of [a, b, c, a, d]) await t.send({}, { url })
  expect((await t.storedKeys()).sort()).toEqual([a, c, d])
})

describe('handle', () => {
  test('hands over one promise before it returns, which covers the refresh and its commit', async () => {
    const t = setup({ strategy: 'stale-while-revalidate' })
    await t.send()
    const release = t.hold()
    const waitUntil = vi.fn()
    const response = t.http.handle({ request: new Request(URL_A), event: { waitUntil } })
    expect(waitUntil).toHaveBeenCalledOnce()
    expect(await (await response).text()).toBe('v1')
    release()
    await waitUntil.mock.calls[0][0]
    expect(await t.text({ cache: 'force-cache' }, { http: t.open() })).toBe('v2')
    expect(waitUntil).toHaveBeenCalledOnce()
  })

  test('answers even if waitUntil throws', async () => {
    const waitUntil = () => {
      throw new DOMException('too late', 'InvalidStateError')
    }
    expect(await (await setup().http.handle({ request: new Request(URL_A), waitUntil })).text()).toBe('v1')
  })
})

describe('no request fails', () => {
  const breakStorage = (prototype, method, name) => {
    const spy = vi.spyOn(prototype, method).mockImplementation(() => {
      throw new DOMException('broken', name)
    })
    onTestFinished(() => spy.mockRestore())
    return spy
  }

  test.each([
    ['the database cannot be opened', () => breakStorage(IDBFactory.prototype, 'open', 'UnknownError')],
    ['transactions fail', () => breakStorage(IDBDatabase.prototype, 'transaction', 'InvalidStateError')],
  ])('when %s; but a prefetch does', async (_, provoke) => {
    const fault = provoke()
    const t = setup({ storageTimeout: 200 })
    t.serve(FRESH)
    expect([await t.text(), await t.text()]).toEqual(['v1', 'v1'])
    expect([await t.text({ method: 'POST' }), await t.text()]).toEqual(['v2', 'v3'])
    await expect(t.http.prefetch(urls(1))).rejects.toThrow(/could not be prefetched/)
    expect(fault).toHaveBeenCalled()
  })

  test('when the cache is closed, before or during it', async () => {
    const t = setup()
    t.serve(FRESH)
    const release = t.hold()
    const during = t.text()
    await until(() => t.requests.length)
    await t.http.close()
    release()
    expect([await during, await t.text(), await t.text({ method: 'POST' })]).toEqual(['v1', 'v2', 'v3'])
    expect(t.errors).toEqual([])
  })

  test.each([
    [{ shouldStore: () => Promise.reject(new Error('oops')) }, /oops/],
    [{ tags: () => [5] }, /tags must be/],
  ])('when a callback that decides on storing does (%#)', async (policy, message) => {
    const t = setup({ strategy: 'cache-first', ...policy })
    expect(await t.text()).toBe('v1')
    expect(t.errors.map(error => error.cause.message)).toEqual([expect.stringMatching(message)])
    expect(await t.storedKeys()).toEqual([])
  })
})

test('update tells every context of new content, and not of a refresh that changed nothing', async () => {
  const t = setup({ strategy: 'network-first' })
  const heard = { local: [], remote: [] }
  const page = t.open()
  await page.cache.sync()
  for (const http of [t.http, page]) http.on('update', ({ source, ...update }) => heard[source].push(update))

  const large = 'x'.repeat(200_000)
  const steps = [
    ['a', 1],
    [null, 1],
    ['a', 1],
    ['b', 2],
    [`${large}1`, 3],
    [`${large}1`, 3],
    [`${large}2`, 4],
  ]
  for (const [body, count] of steps) {
    t.pass(1)
    t.origin = () => new Response(body, { status: body ? 200 : 304, headers: { etag: '"1"' } })
    await t.send()
    await until(() => heard.local.length >= count && heard.remote.length >= count)
  }
  const expected = [false, true, true, true].map(replaced => ({ url: URL_A, replaced }))
  expect(heard).toEqual({ local: expected, remote: expected })
})

test('a listener with since hears the updates that it missed, once, and then the new ones', async () => {
  const t = setup({ strategy: 'stale-while-revalidate' })
  const [earlier, same, changed] = urls(3)
  t.origin = () => new Response('old')
  for (const url of [earlier, same, changed]) await t.send({}, { url })
  t.pass(1)
  const since = t.time
  await t.send({}, { url: same })
  t.origin = () => new Response('new')
  for (let i = 0; i < 2; i++) await t.send({}, { url: changed })

  const page = t.open()
  const heard = []
  const gone = vi.fn()
  page.on('update', update => heard.push(update), { since: new Date(since) })
  page.on('update', gone, { since })()
  await t.send({}, { url: URL_A, http: page })
  await until(() => heard.length >= 2)
  await page.cache.sync()
  expect(heard.sort((a, b) => a.url.localeCompare(b.url))).toEqual([
    { url: changed, replaced: true, source: 'remote' },
    { url: URL_A, replaced: false, source: 'local' },
  ])
  expect(gone).not.toHaveBeenCalled()
  expect(() => page.on('update', gone, { since: 'load' })).toThrow(/since must be/)
})

describe('prefetch', () => {
  test('keeps to its concurrency, and reports progress', async () => {
    const t = setup()
    const gates = []
    t.origin = () => (gates.push(deferred()), gates.at(-1).promise)
    const progress = []
    const done = t.http.prefetch(urls(7), { concurrency: 3, onProgress: each => progress.push(each) })
    for (let i = 0; i < 7; i++) {
      await until(() => progress.length === i && gates.length >= Math.min(i + 3, 7))
      expect(gates).toHaveLength(Math.min(i + 3, 7))
      gates[i].resolve(new Response('x'))
    }
    await done
    expect(progress).toEqual(urls(7).map((url, i) => ({ url, done: i + 1, failed: 0, total: 7 })))
  })

  test('pins, also what was stored already, and the pin outlasts a refresh and a flood', async () => {
    const t = setup({ disk: { maxEntries: 3 } })
    t.serve({ ...FRESH, etag: '"1"' })
    await t.send()
    t.serve({}, 304)
    await t.http.prefetch([URL_A])
    t.serve(FRESH)
    await t.send({ cache: 'reload' })
    for (const url of urls(5)) await t.send({}, { url })
    t.pass(1e6)
    t.goOffline()
    expect(await t.text({}, { http: t.open() })).toBe('v3')
  })

  test('pins a URL that an ordinary request is fetching', async () => {
    const t = setup()
    t.serve(FRESH)
    const release = t.hold()
    const ordinary = t.send()
    await until(() => t.requests.length)
    const prefetched = t.http.prefetch([URL_A, URL_A])
    release()
    await Promise.all([ordinary, prefetched])
    expect(await t.http.cache.list()).toMatchObject([{ pinned: true }])
  })

  test('works from several contexts at once, on a new database', async () => {
    const t = setup()
    const contexts = [t.http, t.open(), t.open()]
    await Promise.all(contexts.map((http, i) => http.prefetch(urls(20).slice(5 * i))))
    expect((await t.open().cache.list()).filter(entry => entry.pinned)).toHaveLength(20)
  })

  test('works in a cache that has no disk by choice', async () => {
    const t = setup({ disk: false, strategy: 'cache-first' })
    await t.http.prefetch([URL_A])
    expect(await t.send()).toMatchObject({ text: 'v1', tier: 'memory' })
  })

  test('tries every URL, then rejects with the reason for each failure', async () => {
    const t = setup({ disk: { maxEntries: 1 } })
    const answers = [
      () => new Response('x'),
      () => new Response('x', { status: 404, headers: FRESH }),
      () => new Response('x', { headers: { 'cache-control': 'no-store' } }),
      () => Promise.reject(new TypeError('Failed to fetch')),
      () => new Response('no room'),
    ]
    t.origin = () => answers[t.requests.length - 1]()
    const onProgress = vi.fn()
    const error = await t.http.prefetch(urls(5), { concurrency: 1, onProgress }).catch(error => error)
    expect(error).toBeInstanceOf(CacheLoadError)
    expect(error.message).toMatch(/^4 of 5 URLs/)
    expect(error.cause.errors.map(each => each.message)).toEqual(
      [/\/1 .*404/, /\/2 .*no-store/, /\/3 .*Failed to fetch/, /\/4 .*pinned/].map(pattern =>
        expect.stringMatching(pattern),
      ),
    )
    expect(onProgress).toHaveBeenLastCalledWith(expect.objectContaining({ done: 5, failed: 4 }))
    expect(await t.storedKeys()).toEqual(urls(1))
  })

  test('a new release retags what it shares with the old, and a refresh keeps the tags', async () => {
    const t = setup()
    const [old, shared] = urls(2)
    t.serve({ etag: '"1"' })
    await t.http.prefetch([old, shared], { tags: ['v1'] })
    t.serve({}, 304)
    await t.http.prefetch([shared], { tags: ['v2'] })
    expect(await t.http.deleteByTag('v1')).toBe(1)
    t.serve()
    await t.send({}, { url: shared })
    expect(await t.http.cache.keys({ tag: 'v2' })).toEqual([shared])
  })

  test('one that fails leaves the older response', async () => {
    const t = setup({ strategy: 'cache-first' })
    await t.http.prefetch([URL_A])
    t.serve({ 'cache-control': 'no-store' })
    await expect(t.http.prefetch([URL_A])).rejects.toThrow('no-store')
    expect(await t.text()).toBe('v1')
  })

  test('stops at its signal, and keeps what it has stored', async () => {
    const t = setup()
    const controller = new AbortController()
    const options = { concurrency: 1, signal: controller.signal, onProgress: () => controller.abort('why') }
    await expect(t.http.prefetch(urls(3), options)).rejects.toBe('why')
    expect(await t.storedKeys()).toEqual(urls(1))
  })

  test.each(['this context', 'another'])('stores nothing more after a clear in %s', async where => {
    const t = setup()
    const other = where === 'another' ? t.open() : t.http
    t.origin = async () => {
      if (t.requests.length === 2) await other.clear()
      return new Response('x')
    }
    await expect(t.http.prefetch(urls(4), { concurrency: 1 })).rejects.toThrow(/^3 of 4/)
    expect(await t.storedKeys()).toEqual([])
  })
})
