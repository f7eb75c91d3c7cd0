import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { FRESH, manualBody, setup, URL_A } from './support.js'

const never = () => new Promise(() => {})
const stalled = (headers = FRESH) => {
  const body = manualBody()
  body.send('half')
  return Object.assign(() => new Response(body.stream, { headers }), { body })
}
const TIMEOUT = { name: 'TimeoutError', message: expect.stringContaining('hardTimeout') }

/** Timers move only when told to. The fake IndexedDB needs none of those that this replaces. */
function useFakeTimers() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  onTestFinished(() => void vi.useRealTimers())
}
async function turnsUntil(condition) {
  while (!condition()) await new Promise(setImmediate)
}

describe('hardTimeout', () => {
  describe.each([
    ['a head that never comes', () => never],
    ['a body that stalls', () => stalled()],
    [
      'one that stalls and would not be stored',
      () => stalled({ 'cache-control': 'private', vary: 'cookie' }),
    ],
  ])('%s', (_, hang) => {
    test('fails the request, and aborts it', async () => {
      const t = setup({ strategy: 'network-first', hardTimeout: 200 })
      t.origin = hang()
      await expect(t.send()).rejects.toMatchObject(TIMEOUT)
      expect(t.requests.every(request => request.signal.aborted)).toBe(true)
      expect(await t.storedKeys()).toEqual([])
    })

    test('is answered by the fallback, which is told why', async () => {
      const t = setup({ hardTimeout: 200, fallback: (_, error) => new Response(error.name) })
      t.origin = hang()
      expect(await t.send()).toMatchObject({ text: 'TimeoutError', tier: 'fallback' })
    })

    test('fails a POST', async () => {
      const t = setup({ hardTimeout: 200 })
      t.origin = hang()
      await expect(t.send({ method: 'POST', body: 'x' })).rejects.toMatchObject(TIMEOUT)
      expect(t.requests[0].signal.aborted).toBe(true)
    })
  })

  test.each([() => never, () => stalled()])(
    'lets the stored response answer, and keeps it (%#)',
    async hang => {
      const t = setup({ strategy: 'network-first', fallback: new Response('sorry') })
      await t.send()
      t.origin = hang()
      expect(await t.text({}, { hardTimeout: 200 })).toBe('v1')
      t.goOffline()
      expect(await t.text({}, { http: t.open() })).toBe('v1')
    },
  )

  test('fails a prefetch of the URL that hangs', async () => {
    const t = setup()
    t.origin = stalled()
    await expect(t.http.prefetch([URL_A], { hardTimeout: 200 })).rejects.toThrow(/hardTimeout/)
  })

  test('streams where nothing else could answer, and spares a body that is in but unread', async () => {
    useFakeTimers()
    const t = setup({ hardTimeout: 1000 })
    const { body } = (t.origin = stalled())
    const response = await t.http.fetch(URL_A)
    body.end()
    await turnsUntil(() => t.http.cache.stats().disk.entries)
    await vi.advanceTimersByTimeAsync(1000)
    expect(await response.text()).toBe('half')
  })

  test('leaves an event stream open', async () => {
    useFakeTimers()
    const t = setup({ hardTimeout: 1000, fallback: new Response('sorry') })
    const { body } = (t.origin = stalled({ 'content-type': 'text/event-stream' }))
    const response = await t.http.fetch(URL_A)
    await vi.advanceTimersByTimeAsync(1000)
    body.end()
    expect(await response.text()).toBe('half')
  })
})

describe.each([
  ['a refresh', { strategy: 'stale-while-revalidate' }, 30_000],
  ['a refresh with a hardTimeout', { strategy: 'stale-while-revalidate', hardTimeout: 90_000 }, 90_000],
  ['a response that is late for networkTimeout', { strategy: 'network-first', networkTimeout: 0 }, 30_000],
])('%s', (_, policy, deadline) => {
  test.each([() => never, () => stalled()])('that hangs lets its worker go in time (%#)', async hang => {
    const t = setup({ ...policy, storageTimeout: Infinity })
    await t.send()
    useFakeTimers()
    const origin = hang()
    t.origin = () => new Promise(resolve => setTimeout(resolve, 1)).then(origin)
    let over = false
    const waitUntil = work => work.then(() => (over = true))
    const response = t.http.handle({ request: new Request(URL_A), waitUntil })
    await turnsUntil(() => t.requests.length === 2)
    await vi.advanceTimersByTimeAsync(0)
    expect(await (await response).text()).toBe('v1')
    await vi.advanceTimersByTimeAsync(deadline - 1)
    expect([over, t.requests[1].signal.aborted]).toEqual([false, false])
    await vi.advanceTimersByTimeAsync(1)
    await turnsUntil(() => over)
    expect(t.requests[1].signal.aborted).toBe(true)
  })
})

describe("another request's body", () => {
  function reading(headers) {
    const t = setup({ lockTimeout: 1e9 })
    t.first = stalled({ ...FRESH, ...headers })
    t.origin = () => (t.requests.length === 1 ? t.first() : new Response('own', { headers: FRESH }))
    return t
  }

  test('of unknown length holds nobody up, and is still stored if it ends', async () => {
    const t = reading({ 'content-type': 'application/x-ndjson' })
    const first = await t.http.fetch(URL_A)
    expect(await Promise.all([t.text(), t.text()])).toEqual(['own', 'own'])
    t.first.body.end()
    expect(await first.text()).toBe('half')
    expect(await t.send()).toMatchObject({ text: 'half', tier: 'memory' })
  })

  test('of known length is waited for', async () => {
    const t = reading({ 'content-length': '4' })
    await t.http.cache.sync()
    useFakeTimers()
    await t.http.fetch(URL_A)
    const second = t.text()
    await vi.advanceTimersByTimeAsync(4000)
    t.first.body.end()
    expect(await second).toBe('half')
  })
})

describe('an abort', () => {
  const reads = {
    text: response => response.text(),
    json: response => response.json(),
    blob: response => response.blob(),
    'a reader': response => response.body.getReader().read(),
    'a clone': (_, clone) => clone.arrayBuffer(),
  }

  test.each(Object.keys(reads))('reaches %s of a hit and of a fallback', async how => {
    const t = setup({ strategy: 'cache-first', fallback: new Response('sorry') })
    await t.send()
    t.goOffline()
    for (const url of [URL_A, `${URL_A}/missing`]) {
      const controller = new AbortController()
      const response = await t.http.fetch(new Request(url, { signal: controller.signal }))
      const clone = response.clone()
      controller.abort('why')
      await expect(reads[how](response, clone)).rejects.toBe('why')
    }
  })

  test('that never comes leaves a hit as it was, with a byte stream', async () => {
    const t = setup({ strategy: 'cache-first' })
    await t.send()
    const response = await t.http.fetch(URL_A, { signal: new AbortController().signal })
    expect([response.url, response.bodyUsed, await response.clone().text()]).toEqual([URL_A, false, 'v1'])
    const reader = response.body.getReader({ mode: 'byob' })
    expect((await reader.read(new Uint8Array(9))).value).toHaveLength(2)
    expect([(await reader.read(new Uint8Array(9))).done, response.bodyUsed]).toEqual([true, true])
  })
})
