import { tierOf } from 'tabcache/http'
import { describe, expect, test } from 'vitest'
import { deferred, disguise, FRESH, manualBody, setup, STRATEGIES, until, URL_A } from './support.js'

const decode = ({ value }) => new TextDecoder().decode(value)

/** The first request gets a body fed by hand; later ones get `v<n>`. */
function streaming(options, headers = FRESH) {
  const t = setup(options)
  t.body = manualBody()
  t.origin = () =>
    new Response(t.requests.length === 1 ? t.body.stream : `v${t.requests.length}`, { headers })
  return t
}

/** Resolves once `count` requests have called `load`, so that all but the first are waiting for another. */
function loadsReach(t, count) {
  const { cache } = t.http
  const { load } = cache
  const reached = deferred()
  let calls = 0
  cache.load = (...args) => {
    if (++calls === count) reached.resolve()
    return load(...args)
  }
  return reached.promise
}

describe('a miss', () => {
  test('streams to the caller before it ends, and is stored after', async () => {
    const t = streaming()
    const reader = (await t.http.fetch(URL_A)).body.getReader()
    t.body.send('one')
    const first = await reader.read()
    expect(decode(first)).toBe('one')
    first.value.fill(0)
    expect(await t.storedKeys()).toEqual([])
    t.body.send('two')
    t.body.end()
    expect(decode(await reader.read())).toBe('two')
    expect((await reader.read()).done).toBe(true)
    expect(await t.send()).toMatchObject({ text: 'onetwo', tier: 'memory' })
  })

  test('is stored even if the caller never reads it', async () => {
    const t = setup({ strategy: 'cache-first' })
    const unread = await t.http.fetch(URL_A)
    await until(async () => (await t.storedKeys()).length)
    expect(await unread.text()).toBe('v1')
  })

  test('that is cut off fails the reader, and is not stored', async () => {
    const t = streaming()
    const response = await t.http.fetch(URL_A)
    t.body.send('half')
    t.body.cut()
    await expect(response.text()).rejects.toThrow('terminated')
    expect(await t.storedKeys()).toEqual([])
  })

  test('that falls short of its Content-Length is not stored', async () => {
    const t = setup()
    t.serve({ ...FRESH, 'content-length': '9' })
    expect([await t.text(), await t.text()]).toEqual(['v1', 'v2'])
  })

  test('that was redirected and is oversized still arrives whole', async () => {
    const t = setup({ strategy: 'cache-first', maxBodyBytes: 3 })
    const body = manualBody()
    t.origin = () => disguise(new Response(body.stream), { redirected: true, url: `${URL_A}/b` })
    let work
    const response = await t.http.handle({
      request: new Request(URL_A),
      waitUntil: promise => (work = promise),
    })
    body.send('too much')
    await work
    expect(t.requests[0].signal.aborted).toBe(false)
    body.send(' and more')
    body.end()
    expect(await response.text()).toBe('too much and more')
  })

  test('that is cut off leaves the older response', async () => {
    const t = setup({ strategy: 'network-first' })
    await t.send()
    const body = manualBody()
    t.origin = () => new Response(body.stream)
    const response = await t.http.fetch(URL_A)
    body.cut()
    await expect(response.text()).rejects.toThrow('terminated')
    t.goOffline()
    expect(await t.text()).toBe('v1')
  })

  test('that never ends is read only as far as the limit, and then only as the caller reads', async () => {
    const t = setup({ maxBodyBytes: 10_000 })
    let sent = 0
    let cancelled = false
    const source = {
      pull: controller => controller.enqueue(new Uint8Array(1000).fill(sent++)),
      cancel: () => void (cancelled = true),
    }
    t.origin = () => new Response(new ReadableStream(source, { highWaterMark: 0 }), { headers: FRESH })
    let work
    const response = await t.http.handle({
      request: new Request(URL_A),
      waitUntil: promise => (work = promise),
    })
    await work
    expect(sent).toBe(11)
    const reader = response.body.getReader()
    for (let i = 0; i < 200; i++) expect((await reader.read()).value[0]).toBe(i)
    expect(sent).toBe(200)
    await reader.cancel()
    await until(() => cancelled)
    expect(await t.storedKeys()).toEqual([])
  })

  test.each([
    [{ maxBodyBytes: 5000 }, 5000, 1],
    [{ maxBodyBytes: 5000 }, 5001, 0],
    [{ disk: { maxBytes: 5000 } }, 6000, 0],
    [{ memory: { maxBytes: 5000 } }, 6000, 1],
  ])('with %j, %d bytes arrive whole and make %d entries', async (options, size, entries) => {
    const t = setup(options)
    t.origin = () => new Response('x'.repeat(size), { headers: FRESH })
    expect(await t.text()).toHaveLength(size)
    expect(await t.storedKeys()).toHaveLength(entries)
  })
})

describe('a caller who leaves', () => {
  test('before the request begins makes none', async () => {
    const t = setup()
    await expect(t.http.fetch(URL_A, { signal: AbortSignal.abort('why') })).rejects.toBe('why')
    expect(t.requests).toEqual([])
  })

  test('before the head comes aborts the request', async () => {
    const t = setup()
    const release = t.hold()
    const controller = new AbortController()
    const response = t.http.fetch(URL_A, { signal: controller.signal })
    await until(() => t.requests.length)
    controller.abort('why')
    await expect(response).rejects.toBe('why')
    await until(() => t.requests[0].signal.aborted)
    release()
  })

  test.each(['cancel', 'abort'])('by %s, mid-body, stops the download, and nothing is stored', async how => {
    const t = streaming()
    const controller = new AbortController()
    const reader = (await t.http.fetch(URL_A, { signal: controller.signal })).body.getReader()
    t.body.send('half')
    await reader.read()
    if (how === 'cancel') {
      await reader.cancel()
    } else {
      controller.abort('why')
      await expect(reader.read()).rejects.toBe('why')
    }
    await until(() => t.body.cancelled)
    expect([await t.text(), await t.text()]).toEqual(['v2', 'v2'])
  })

  test('aborts a response that passed through', async () => {
    const t = streaming({}, { 'cache-control': 'no-store' })
    const controller = new AbortController()
    await t.http.fetch(URL_A, { signal: controller.signal })
    await t.send()
    expect(t.requests[0].signal.aborted).toBe(false)
    controller.abort()
    expect(t.requests[0].signal.aborted).toBe(true)
  })

  test.each(['cancel', 'abort'])('by %s does not fail a request that shares its download', async how => {
    const t = streaming()
    const joined = loadsReach(t, 2)
    const controller = new AbortController()
    const first = await t.http.fetch(URL_A, { signal: controller.signal })
    const second = t.text()
    await joined
    if (how === 'cancel') await first.body.cancel()
    else controller.abort()
    t.body.send('whole')
    t.body.end()
    expect(await second).toBe('whole')
    expect(t.requests).toHaveLength(1)
  })
})

describe('concurrent requests', () => {
  async function together(t, inits) {
    const joined = loadsReach(t, inits.length)
    const release = t.hold()
    const results = inits.map(init => t.send(init).catch(error => ({ text: error.message })))
    await joined
    await until(() => t.requests.length)
    release()
    return Promise.all(results)
  }
  const texts = results => results.map(({ text }) => text)

  test.each(STRATEGIES)('under %s make one request, and each gets a body of its own', async strategy => {
    const t = setup({ strategy })
    t.serve(FRESH)
    const results = await together(t, Array(20).fill({}))
    expect(results.map(({ text, tier }) => `${text} ${tier}`)).toEqual(Array(20).fill('v1 network'))
    expect(t.requests).toHaveLength(1)
  })

  test.each([
    [{ 'cache-control': 'no-store' }],
    [{ 'cache-control': 'no-cache', etag: '"1"' }],
    [{ 'cache-control': 'max-age=0, must-revalidate' }],
    [{ ...FRESH, vary: '*' }],
    [{ ...FRESH, vary: 'cookie' }],
  ])('do not share %j', async headers => {
    const t = setup()
    t.serve(headers)
    expect(texts(await together(t, [{}, {}, {}])).sort()).toEqual(['v1', 'v2', 'v3'])
  })

  test('that cannot share go on side by side, not in a queue', async () => {
    const t = setup()
    const allOut = deferred()
    t.origin = async () => {
      if (t.requests.length === 5) allOut.resolve()
      if (t.requests.length > 1) await allOut.promise
      return new Response('x', { headers: { 'cache-control': 'no-store' } })
    }
    expect(texts(await together(t, Array(5).fill({})))).toEqual(Array(5).fill('x'))
  })

  test('a reload does not take a response that was asked for before it', async () => {
    const t = setup()
    t.serve(FRESH)
    const joined = loadsReach(t, 2)
    const release = t.hold()
    const first = t.text()
    await until(() => t.requests.length)
    t.pass(1)
    const reload = t.text({ cache: 'reload' })
    await joined
    release()
    expect([await first, await reload, await t.text()]).toEqual(['v1', 'v2', 'v2'])
  })

  test("one's network failure is its own, and the others share a second try", async () => {
    const t = setup()
    const failure = new TypeError('Failed to fetch')
    t.origin = () => ({
      then: (resolve, reject) =>
        t.failed ? resolve(new Response('ok', { headers: FRESH })) : reject((t.failed = failure)),
    })
    expect(texts(await together(t, [{}, {}, {}]))).toEqual(['Failed to fetch', 'ok', 'ok'])
    expect(t.requests).toHaveLength(2)
  })

  test('one that never ends holds up the others for lockTimeout at most', async () => {
    const t = streaming({ lockTimeout: 20 })
    const endless = await t.http.fetch(URL_A)
    const second = await t.http.fetch(URL_A)
    expect([await second.text(), tierOf(second)]).toEqual(['v2', 'network'])
    await endless.body.cancel()
  })
})

describe('logging out', () => {
  const wipes = {
    clear: http => http.clear(),
    deleteByScope: http => http.deleteByScope('ann'),
    deleteByTag: http => http.deleteByTag('mine'),
    delete: http => http.delete(URL_A),
  }

  describe.each(['this context', 'another'])('in %s', where => {
    test.each(Object.keys(wipes))('by %s during a streaming miss: answered, and not stored', async how => {
      const t = streaming({ scope: 'ann', tags: () => ['mine'] })
      const result = t.text()
      await until(() => t.requests.length)
      t.body.send('private')
      await wipes[how](where === 'another' ? t.open() : t.http)
      t.body.end()
      expect(await result).toBe('private')
      expect(await t.storedKeys()).toEqual([])
      expect(await t.text()).toBe('v2')
    })

    test('a request that was waiting on a failed download stores nothing afterwards', async () => {
      const t = streaming({ scope: 'ann' })
      const joined = loadsReach(t, 2)
      const first = await t.http.fetch(URL_A)
      const second = t.text()
      await joined
      await (where === 'another' ? t.open() : t.http).clear()
      await t.http.cache.sync()
      t.body.cut()
      await expect(first.text()).rejects.toThrow('terminated')
      expect(await second).toBe('v2')
      expect(await t.storedKeys()).toEqual([])
    })
  })

  test.each(['clear', 'deleteByScope'])('by %s, before a request has reached the network', async how => {
    const scope = deferred()
    const t = setup({ strategy: 'cache-first', scope: () => scope.promise })
    const result = t.text()
    await wipes[how](t.http)
    scope.resolve('ann')
    expect(await result).toBe('v1')
    expect(await t.storedKeys()).toEqual([])
  })

  test('a refresh does not bring back what another context has just cleared', async () => {
    const t = setup({ strategy: 'stale-while-revalidate' })
    await t.send()
    const { cache } = t.http
    const { load } = cache
    cache.load = (...args) =>
      t
        .open()
        .clear()
        .then(() => load(...args))
    expect(await t.text()).toBe('v1')
    expect(t.requests).toHaveLength(1)
    expect(await t.storedKeys()).toEqual([])
  })

  test('a cleared response does not stand in for a request that then fails', async () => {
    const t = setup({ strategy: 'network-first' })
    await t.send()
    t.origin = () => t.http.clear().then(() => Promise.reject(new TypeError('Failed to fetch')))
    await expect(t.send()).rejects.toThrow('Failed to fetch')
  })
})
