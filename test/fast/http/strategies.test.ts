import { describe, expect, test } from 'vitest'
import { disguise, FRESH, OFFLINE_STRATEGIES, ORIGIN, setup, until, URL_A } from './support.js'

describe('cache-first', () => {
  test("goes by the app's ttl, not by the headers", async () => {
    const t = setup({ strategy: 'cache-first' })
    t.serve({ 'cache-control': 'no-cache, must-revalidate', age: '5000' })
    await t.send()
    t.pass(99)
    expect(await t.text({}, { ttl: 100_000 })).toBe('v1')
    t.pass(1)
    expect(await t.text({}, { ttl: 100_000 })).toBe('v2')
    t.pass(1e9)
    expect(await t.text()).toBe('v2')
  })

  test('offline, a stale response stands in, for maxStale', async () => {
    const t = setup({ strategy: 'cache-first', ttl: 10_000 })
    await t.send()
    t.pass(30)
    t.goOffline()
    expect([await t.text(), await t.text({}, { maxStale: 20_000 })]).toEqual(['v1', 'v1'])
    await expect(t.send({}, { maxStale: 19_000 })).rejects.toThrow('Failed to fetch')
  })

  test('a fetch can ask for validation, but reloading a page does not', async () => {
    const t = setup({ strategy: 'cache-first' })
    await t.send()
    expect(await t.text(disguise(new Request(URL_A, { cache: 'no-cache' }), { mode: 'navigate' }))).toBe('v1')
    expect(await t.text({ cache: 'no-cache' })).toBe('v2')
  })
})

describe('network-first', () => {
  test('asks every time, even right after a response whose body is unread', async () => {
    const t = setup({ strategy: 'network-first' })
    t.serve(FRESH)
    const responses = []
    for (let i = 0; i < 4; i++) responses.push(await t.http.fetch(URL_A))
    expect(await Promise.all(responses.map(response => response.text()))).toEqual(['v1', 'v2', 'v3', 'v4'])
    t.goOffline()
    expect(await t.text()).toBe('v4')
  })

  test('offline, serves what is younger than ttl', async () => {
    const t = setup({ strategy: 'network-first', ttl: 10_000 })
    await t.send()
    t.goOffline()
    t.pass(9)
    expect(await t.text()).toBe('v1')
    t.pass(1)
    await expect(t.send()).rejects.toThrow('Failed to fetch')
  })

  test('after networkTimeout it serves the stored response, and still stores the late one', async () => {
    const t = setup({ strategy: 'network-first', networkTimeout: 5 })
    await t.send()
    const release = t.hold()
    let work
    const response = await t.http.handle({
      request: new Request(URL_A),
      waitUntil: promise => (work = promise),
    })
    expect(await response.text()).toBe('v1')
    release()
    await work
    t.goOffline()
    expect(await t.text({}, { http: t.open() })).toBe('v2')
  })

  test.each([
    ['with nothing stored', 0, 'v1'],
    ['for a timeout of 30 days', 30 * 86_400_000, 'v2'],
  ])('it keeps waiting %s', async (_, networkTimeout, text) => {
    const t = setup({ strategy: 'network-first', networkTimeout })
    if (networkTimeout) await t.send()
    const { origin } = t
    t.origin = () => new Promise(resolve => setTimeout(() => resolve(origin()), 30))
    expect(await t.text()).toBe(text)
  })

  test.each([401, 404])('passes a %d on', async status => {
    const t = setup({ strategy: 'network-first' })
    await t.send()
    t.serve({}, status)
    expect((await t.send()).status).toBe(status)
  })
})

describe('stale-while-revalidate', () => {
  test('answers at once, with one refresh for many requests', async () => {
    const t = setup({ strategy: 'stale-while-revalidate' })
    await t.send()
    const release = t.hold()
    for (let i = 0; i < 3; i++) expect(await (await t.http.fetch(URL_A)).text()).toBe('v1')
    await until(() => t.requests.length === 2)
    release()
    await until(async () => (await t.text({ cache: 'force-cache' })) === 'v2')
    expect(t.requests).toHaveLength(2)
  })

  test('does not refresh within ttl, and waits for the network past maxStale', async () => {
    const t = setup({ strategy: 'stale-while-revalidate', ttl: 10_000, maxStale: 10_000 })
    await t.send()
    await t.send()
    expect(t.requests).toHaveLength(1)
    t.pass(21)
    expect(await t.text()).toBe('v2')
  })
})

describe.each(OFFLINE_STRATEGIES)('%s', strategy => {
  const stale = { strategy, ttl: 0, maxStale: Infinity }

  test.each([404, 500])('a good entry is never replaced by a %d, whatever shouldStore says', async status => {
    const t = setup({ ...stale, shouldStore: () => true })
    await t.send()
    t.serve(FRESH, status)
    expect((await t.send()).status).toBe(strategy === 'network-first' && status === 404 ? 404 : 200)
    expect(t.requests).toHaveLength(2)
    t.goOffline()
    expect(await t.text({}, { http: t.open() })).toBe('v1')
  })

  test('shouldStore decides on other statuses, and what it refuses leaves the entry', async () => {
    const t = setup(stale)
    t.serve(FRESH, 404)
    await t.send()
    expect(await t.storedKeys()).toEqual([])
    await t.send({}, { shouldStore: ({ status }) => status === 404 })
    t.serve()
    await t.send({}, { shouldStore: async response => (await response.clone().text()) === 'never' })
    t.goOffline()
    expect(await t.send()).toMatchObject({ status: 404, text: 'v2' })
  })

  test('no-store is obeyed, and removes the older response, unless ignoreNoStore is set', async () => {
    const t = setup(stale)
    await t.send()
    t.serve({ 'cache-control': 'no-store, max-age=100' })
    await t.send({}, { shouldStore: () => true })
    expect(await t.storedKeys()).toEqual([])
    await t.send({}, { ignoreNoStore: true })
    t.goOffline()
    expect(await t.text()).toBe('v3')
    await expect(t.send({}, { strategy: 'http' })).rejects.toThrow('Failed to fetch')
  })

  test('after a POST the network goes first, and the old response is kept for offline', async () => {
    const t = setup({ strategy })
    await t.send()
    await t.send({ method: 'POST' })
    expect(await t.text()).toBe('v3')
    await t.send({ method: 'POST' })
    t.goOffline()
    expect(await t.text()).toBe('v3')
  })

  test('revalidates with the stored validators', async () => {
    const t = setup(stale)
    t.serve({ etag: '"1"' })
    await t.send()
    t.serve({}, 304)
    expect(await t.send()).toMatchObject({ status: 200, text: 'v1' })
    expect(t.requests[1].headers.get('if-none-match')).toBe('"1"')
  })
})

describe('fallback', () => {
  test('a response serves again and again, and is never stored', async () => {
    const t = setup({ fallback: new Response('sorry', { status: 503, headers: FRESH }) })
    t.goOffline()
    for (let i = 0; i < 2; i++)
      expect(await t.send()).toMatchObject({ status: 503, text: 'sorry', tier: 'fallback' })
    expect(await t.storedKeys()).toEqual([])
  })

  test('answers HEAD with no body', async () => {
    const t = setup({ fallback: new Response('sorry', { status: 503 }) })
    t.goOffline()
    expect(await t.send({ method: 'HEAD' })).toMatchObject({ status: 503, text: '', tier: 'fallback' })
  })

  test('a URL is looked up at any age, also for a user with a scope', async () => {
    const t = setup({ fallback: '/offline' })
    await t.http.prefetch([`${ORIGIN}/offline`])
    t.pass(1e6)
    t.goOffline()
    expect(await t.send({}, { scope: 'ann' })).toMatchObject({ text: 'v1', tier: 'fallback' })
    await expect(t.send({}, { fallback: '/missing' })).rejects.toThrow('Failed to fetch')
  })

  test('a function is given the request and the error, and may decline', async () => {
    const t = setup({
      fallback: ({ url }, error) => (url === URL_A ? new Response(error.message) : undefined),
    })
    t.goOffline()
    expect(await t.text()).toBe('Failed to fetch')
    await expect(t.send({}, { url: `${ORIGIN}/b` })).rejects.toThrow(TypeError)
  })

  test('answers neither a POST nor an aborted request', async () => {
    const t = setup({ fallback: new Response('sorry') })
    t.goOffline()
    await expect(t.send({ method: 'POST' })).rejects.toThrow('Failed to fetch')
    const controller = new AbortController()
    t.origin = () => (controller.abort(), Promise.reject(controller.signal.reason))
    await expect(t.send({ signal: controller.signal })).rejects.toMatchObject({ name: 'AbortError' })
  })
})

describe('a redirected response', () => {
  function redirecting(options) {
    const t = setup(options)
    t.origin = () =>
      disguise(new Response(`v${t.requests.length}`, { headers: FRESH }), {
        redirected: true,
        url: `${ORIGIN}/b`,
      })
    return t
  }

  test("is not stored under 'http', since the redirect's own lifetime is hidden", async () => {
    const t = redirecting()
    await (await t.http.fetch(URL_A)).text()
    expect(await t.storedKeys()).toEqual([])
  })

  test('replays with its final URL, only to requests that follow redirects', async () => {
    const t = redirecting({ strategy: 'cache-first' })
    for (let i = 0; i < 2; i++) {
      const response = (await t.http.fetch(URL_A)).clone()
      expect([response.url, response.redirected, await response.text()]).toEqual([`${ORIGIN}/b`, true, 'v1'])
    }
    t.goOffline()
    await expect(t.send({ redirect: 'error' })).rejects.toThrow('Failed to fetch')
    await expect(t.send({ redirect: 'manual' })).rejects.toThrow('Failed to fetch')
  })

  test("offline, also answers for its final URL, but not another user's request", async () => {
    const t = redirecting({ strategy: 'cache-first' })
    await t.http.prefetch([URL_A], { scope: 'ann' })
    t.goOffline()
    expect(await t.text({}, { url: `${ORIGIN}/b`, scope: 'ann' })).toBe('v1')
    await expect(t.send({}, { url: `${ORIGIN}/b` })).rejects.toThrow('Failed to fetch')
    expect(await t.http.delete(`${ORIGIN}/b`)).toBe(1)
  })
})
