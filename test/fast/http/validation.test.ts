import { describe, expect, test } from 'vitest'
import { dateAt, disguise, FRESH, ORIGIN, setup, until, URL_A } from './support.js'

const VALIDATED = { ...FRESH, etag: '"1"', 'last-modified': dateAt(-50) }

async function storing(headers = VALIDATED, options = {}) {
  const t = setup(options)
  t.serve(headers)
  await t.send()
  return t
}

describe('revalidation', () => {
  test('sends both validators past the browser cache, and a 304 renews the entry', async () => {
    const t = await storing({ ...VALIDATED, age: '90', date: dateAt(-90), 'x-kept': 'a', 'x-new': 'a' })
    t.pass(100)
    t.serve(
      { 'cache-control': 'max-age=50', 'x-new': 'b', 'content-length': '0', 'content-encoding': 'br' },
      304,
    )
    const { status, text, tier, headers } = await t.send()
    expect([status, text, tier]).toEqual([200, 'v1', 'revalidated'])
    expect(t.requests[1].cache).toBe('no-store')
    expect(Object.fromEntries(t.requests[1].headers)).toMatchObject({
      'if-none-match': '"1"',
      'if-modified-since': dateAt(-50),
    })
    const names = ['x-kept', 'x-new', 'content-length', 'content-encoding', 'age']
    expect(names.map(name => headers.get(name))).toEqual(['a', 'b', '2', null, null])

    t.pass(49)
    const later = await t.send({}, { http: t.open() })
    expect([later.tier, later.headers.get('x-new'), later.headers.get('age')]).toEqual(['disk', 'b', '49'])
  })

  test('reload sends no validators', async () => {
    const t = await storing()
    await t.send({ cache: 'reload' })
    expect(t.requests[1].headers.has('if-none-match')).toBe(false)
  })

  test.each([
    ['a 304 for another ETag', 304, { etag: '"2"' }],
    ['a 304 for another date', 304, { 'last-modified': dateAt(-1) }],
    ['a redirect', 302, { location: '/b' }],
  ])('%s updates nothing, and the request is made again plainly', async (_, status, headers) => {
    const t = await storing()
    t.pass(100)
    t.origin = request =>
      request.headers.has('if-none-match') ? new Response(null, { status, headers }) : new Response('new')
    expect(await t.text()).toBe('new')
    expect(t.requests.slice(1).map(request => request.redirect)).toEqual(['manual', 'follow'])
  })

  test.each([
    [304, { 'cache-control': 'no-store' }, 'v1'],
    [304, { vary: '*' }, 'v1'],
    [304, { vary: 'Cookie' }, 'v1'],
    [200, { 'cache-control': 'no-store' }, 'v2'],
    [403, {}, 'v2'],
  ])('a %d with %j answers, and removes the entry', async (status, headers, text) => {
    const t = await storing()
    t.pass(100)
    t.serve(headers, status)
    expect(await t.text()).toBe(text)
    expect(await t.storedKeys()).toEqual([])
  })
})

describe("the caller's own preconditions", () => {
  test.each([
    [{ 'if-none-match': '"0", W/"1"' }, 304],
    [{ 'if-none-match': '*' }, 304],
    [{ 'if-none-match': '"0"', 'if-modified-since': dateAt(0) }, 200],
    [{ 'if-modified-since': dateAt(-50) }, 304],
    [{ 'if-modified-since': dateAt(-51) }, 200],
    [{ 'if-modified-since': 'yesterday' }, 200],
  ])('%j gets %d from the cache', async (headers, status) => {
    const t = await storing()
    expect(await t.send({ headers })).toMatchObject({
      status,
      tier: 'memory',
      text: status === 200 ? 'v1' : '',
    })
  })

  test('on a miss they reach the server, whose 304 is not stored', async () => {
    const t = setup()
    t.serve(FRESH, 304)
    expect((await t.send({ headers: { 'if-none-match': '"0"' } })).status).toBe(304)
    expect(t.requests[0].headers.get('if-none-match')).toBe('"0"')
    expect(await t.storedKeys()).toEqual([])
  })

  test("a 304 for our tag is a 200 for a caller who named another's", async () => {
    const t = await storing()
    t.pass(100)
    t.serve({ etag: '"1"' }, 304)
    expect(await t.send({ headers: { 'if-none-match': '"0"' } })).toMatchObject({ status: 200, text: 'v1' })
  })
})

describe('HEAD', () => {
  test('is answered from a stored GET, with no body', async () => {
    const t = await storing()
    const { text, tier, headers } = await t.send({ method: 'HEAD' })
    expect([text, tier, headers.get('content-length')]).toEqual(['', 'memory', '2'])
  })

  test('never answers a GET', async () => {
    const t = setup()
    t.origin = ({ method }) => new Response(method === 'GET' ? 'body' : null, { headers: FRESH })
    await t.send({ method: 'HEAD' })
    expect(await t.text()).toBe('body')
  })

  test('freshens a stored GET that it describes', async () => {
    const t = await storing()
    t.pass(100)
    t.origin = () => new Response(null, { headers: { ...VALIDATED, 'content-length': '2', 'x-new': 'b' } })
    await t.send({ method: 'HEAD' })
    const { text, tier, headers } = await t.send()
    expect([text, tier, headers.get('x-new')]).toEqual(['v1', 'memory', 'b'])
  })

  test.each([{ etag: '"2"' }, { 'content-length': '3' }])('with %j invalidates it', async change => {
    const t = await storing()
    t.serve({ ...VALIDATED, ...change })
    await t.send({ method: 'HEAD', cache: 'no-cache' })
    t.serve(FRESH)
    expect(await t.text()).toBe('v3')
  })
})

describe('ranges', () => {
  async function storingDigits(size = 10, headers = VALIDATED) {
    const t = setup()
    t.origin = () =>
      new Response('0123456789'.repeat(size / 10), { headers: { ...headers, 'content-type': 'a/b' } })
    await t.send()
    return t
  }

  test.each([
    [10, 'bytes=2-4', 206, '234', 'bytes 2-4/10'],
    [10, 'bytes=8-99', 206, '89', 'bytes 8-9/10'],
    [10, 'bytes=-3', 206, '789', 'bytes 7-9/10'],
    [10, 'bytes=10-', 416, '', 'bytes */10'],
    [10, 'bytes=-0', 416, '', 'bytes */10'],
    [10, 'bytes=4-2', 200, '0123456789', null],
    [0, 'bytes=0-', 416, '', 'bytes */0'],
    [500_000, 'bytes=499997-', 206, '789', 'bytes 499997-499999/500000'],
  ])('of %d bytes, %s gets %d', async (size, range, status, text, contentRange) => {
    const t = await storingDigits(size)
    const response = await t.send({ headers: { range } }, { http: t.open() })
    expect([response.status, response.text, response.headers.get('content-range')]).toEqual([
      status,
      text,
      contentRange,
    ])
    if (status !== 416) expect(response.headers.get('content-length')).toBe(String(text.length))
    expect(t.requests).toHaveLength(1)
  })

  test('several make a multipart body', async () => {
    const t = await storingDigits()
    const { text, headers } = await t.send({ headers: { range: 'bytes=0-1, 50-60, -2' } })
    const [, boundary] = /^multipart\/byteranges; boundary=(.+)$/.exec(headers.get('content-type'))
    const part = (range, bytes) =>
      `--${boundary}\r\nContent-Type: a/b\r\nContent-Range: bytes ${range}/10\r\n\r\n${bytes}\r\n`
    expect(text).toBe(`${part('0-1', '01')}${part('8-9', '89')}--${boundary}--\r\n`)
  })

  test.each([
    [VALIDATED, '"1"', 206],
    [VALIDATED, '"2"', 200],
    [{ ...FRESH, etag: 'W/"1"' }, 'W/"1"', 200],
    [VALIDATED, dateAt(-50), 206],
    [VALIDATED, dateAt(-49), 200],
    [{ ...FRESH, 'last-modified': dateAt(0) }, dateAt(0), 200],
  ])('of %j with If-Range %s: %d', async (stored, ifRange, status) => {
    const t = await storingDigits(10, stored)
    expect((await t.send({ headers: { range: 'bytes=0-1', 'if-range': ifRange } })).status).toBe(status)
  })

  test('a stale entry is revalidated, then sliced', async () => {
    const t = await storingDigits()
    t.pass(100)
    t.serve({}, 304)
    expect(await t.send({ headers: { range: 'bytes=1-2' } })).toMatchObject({
      text: '12',
      tier: 'revalidated',
    })
  })

  test('a refresh behind a range asks for the whole', async () => {
    const t = await storingDigits()
    await t.send({ headers: { range: 'bytes=1-2' } }, { strategy: 'stale-while-revalidate' })
    expect(t.requests[1].headers.has('range')).toBe(false)
  })

  test.each(['http', 'cache-first'])('under %s, a 206 is never stored as the whole', async strategy => {
    const t = setup({ strategy, shouldStore: () => true })
    t.serve({ ...FRESH, 'content-range': 'bytes 0-1/10' }, 206)
    await t.send({ headers: { range: 'bytes=0-1' } })
    await t.send()
    expect(await t.storedKeys()).toEqual([])
  })
})

describe('invalidation', () => {
  const LENIENT = { 'cache-control': 'max-age=100, stale-while-revalidate=100, stale-if-error=100' }

  test.each([
    ['POST', 200, true],
    ['PUT', 204, true],
    ['DELETE', 303, true],
    ['M-SEARCH', 200, true],
    ['POST', 400, false],
    ['POST', 500, false],
    ['OPTIONS', 200, false],
  ])('by %s answered %d: %s', async (method, status, invalidates) => {
    const t = await storing(LENIENT)
    t.serve(FRESH, status)
    await t.send({ method }, { http: t.open() })
    await t.http.cache.sync()
    t.serve(FRESH)
    expect(await t.text()).toBe(invalidates ? 'v3' : 'v1')
  })

  test('reaches Location and Content-Location, on the same origin only', async () => {
    const t = await storing(FRESH)
    const foreign = { url: 'https://other.test/a' }
    await t.send({}, foreign)
    t.serve({ location: 'a#part', 'content-location': foreign.url })
    await t.send({ method: 'POST' }, { url: `${ORIGIN}/form` })
    t.serve({ location: 'http://[' })
    await t.send({ method: 'POST' }, { url: `${ORIGIN}/form` })
    expect([await t.text({}, foreign), await t.text()]).toEqual(['v2', 'v5'])
  })

  test('reaches every variant and user', async () => {
    const t = setup()
    const inits = [{ accept: 'a/a' }, { accept: 'b/b' }, { authorization: 'x' }].map(headers => ({ headers }))
    t.serve({ ...FRESH, vary: 'accept' })
    for (const init of inits) await t.send(init)
    await t.send({ method: 'PUT' })
    for (const init of inits) expect((await t.send(init)).tier).toBe('network')
  })

  test('makes validation mandatory', async () => {
    const t = await storing(LENIENT)
    await t.send({ method: 'POST' })
    t.goOffline()
    for (const init of [{}, { cache: 'force-cache' }, { headers: { 'cache-control': 'max-stale' } }]) {
      await expect(t.send(init)).rejects.toThrow('Failed to fetch')
    }
  })

  test.each([
    ['a miss', false],
    ['a revalidation', true],
  ])('during %s keeps its result from being stored as fresh', async (_, stored) => {
    const t = stored ? await storing() : setup()
    t.pass(100)
    t.serve(FRESH, stored ? 304 : 200)
    const before = t.requests.length
    const release = t.hold()
    const early = t.send()
    await until(() => t.requests.length > before)
    t.origin = () => new Response('after', { headers: FRESH })
    await t.open().fetch(URL_A, { method: 'PUT' })
    const { origin } = t
    release()
    t.origin = origin
    expect((await early).text).toBe('v1')
    expect(await t.text()).toBe('after')
  })

  test('a request made after it does not share a download begun before it', async () => {
    const t = setup()
    t.serve(FRESH)
    const release = t.hold()
    const early = t.text()
    await until(() => t.requests.length)
    t.serve(FRESH)
    await t.send({ method: 'PUT' })
    const late = t.text()
    release()
    expect([await early, await late, await t.text()]).toEqual(['v1', 'v3', 'v3'])
  })
})

describe("a POST's response", () => {
  const OWN = { ...FRESH, 'content-location': '/a' }

  test.each([
    [OWN, 200, true],
    [{ expires: dateAt(9), 'content-location': URL_A }, 200, true],
    [{ ...OWN, 'content-location': '/b' }, 200, false],
    [FRESH, 200, false],
    [{ 'content-location': '/a', 'last-modified': dateAt(-1e6) }, 200, false],
    [{ ...OWN, age: '100' }, 200, false],
    [{ ...OWN, 'cache-control': 'max-age=100, no-store' }, 200, false],
    [OWN, 500, false],
  ])('with %j and %d answers a GET: %s', async (headers, status, answers) => {
    const t = setup()
    t.serve(headers, status)
    expect(await t.text({ method: 'POST', body: 'x' })).toBe('v1')
    expect(await t.text()).toBe(answers ? 'v1' : 'v2')
  })

  test('replaces the stored one, for its own user, and answers no POST', async () => {
    const t = await storing(OWN, { scope: () => 'ann' })
    expect([await t.text({ method: 'POST' }), await t.text({ method: 'POST' })]).toEqual(['v2', 'v3'])
    expect([await t.text(), await t.text({}, { scope: 'bo' })]).toEqual(['v3', 'v4'])
  })

  test.each([
    ['a logout', http => http.deleteByScope('ann')],
    ['a clear', http => http.clear()],
    ['a PUT', http => http.fetch(URL_A, { method: 'PUT' })],
  ])('is not stored after %s in another context', async (_, change) => {
    const t = setup({ scope: 'ann' })
    await t.http.cache.sync()
    t.origin = async ({ method }) => {
      if (method === 'POST') await change(t.open())
      return new Response('posted', { headers: OWN })
    }
    expect(await t.text({ method: 'POST' })).toBe('posted')
    expect(await t.storedKeys()).toEqual([])
  })
})

describe('a stored head', () => {
  const ZSTD = new Uint8Array([0x28, 0xb5, 0x2f, 0xfd, 0])

  test.each([
    ['content-range', 'bytes 0-0/9', 'x', true],
    ['content-encoding', 'aes128gcm', 'x', true],
    ['content-encoding', 'gzip, custom', 'x', true],
    ['content-encoding', 'zstd', ZSTD, true],
    ['content-encoding', 'zstd', 'decoded', false],
    ['content-encoding', 'GZIP, br', 'decoded', false],
  ])('keeps %s: %s, also through a 304 (%#)', async (name, value, body, kept) => {
    const t = setup()
    t.origin = () => new Response(body, { headers: { ...VALIDATED, [name]: value } })
    await t.send()
    t.serve({}, 304)
    for (const cache of ['default', 'no-cache']) {
      expect((await t.send({ cache })).headers.get(name)).toBe(kept ? value : null)
    }
  })

  test.each(['O\x01K', 'O\x7fK', 'O€K'])(
    'loses what no response can have of the status text %j',
    async statusText => {
      const t = setup()
      t.origin = () => disguise(new Response('x', { headers: FRESH }), { statusText })
      for (const http of [t.http, t.http, t.open()]) {
        const response = await http.fetch(URL_A)
        expect([response.statusText, await response.text()]).toEqual(['OK', 'x'])
      }
      expect(t.requests).toHaveLength(1)
    },
  )
})
