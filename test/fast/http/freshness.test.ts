import { describe, expect, test } from 'vitest'
import { dateAt, FRESH, setup } from './support.js'

const cc = value => ({ 'cache-control': value })

describe('a response is reused for exactly its freshness lifetime', () => {
  test.each([
    ['max-age', cc('max-age=100'), 100],
    ['quoted and in capitals', cc('MAX-AGE="100"'), 100],
    ['max-age over Expires', { ...FRESH, expires: dateAt(-5) }, 100],
    ['not s-maxage', cc('s-maxage=500, max-age=100'), 100],
    ['private', cc('private, max-age=100'), 100],
    ['Expires', { expires: dateAt(100) }, 100],
    ['Expires by a server clock that is ahead', { date: dateAt(1000), expires: dateAt(1100) }, 100],
    ['Expires with a malformed Date', { date: 'soon', expires: dateAt(100) }, 100],
    ['less Age', { ...FRESH, age: '30' }, 70],
    ['less the first of several Ages', { ...FRESH, age: '30, 90' }, 70],
    ['ignoring a malformed Age', { ...FRESH, age: '-30' }, 100],
    ['less the time since Date', { ...FRESH, date: dateAt(-40) }, 60],
    ['less the larger of the two, not their sum', { ...FRESH, date: dateAt(-40), age: '30' }, 60],
    ['a tenth of the time since Last-Modified', { 'last-modified': dateAt(-1000) }, 100],
    ['a week at most by the heuristic', { 'last-modified': dateAt(-1e9) }, 7 * 86_400],
    ['no-cache that names fields', cc('max-age=100, no-cache="x-a"'), 100],
    ['must-understand over no-store', cc('max-age=100, no-store, must-understand'), 100],
    ['Pragma means nothing', { ...FRESH, pragma: 'no-cache' }, 100],
  ])('%s', async (_, headers, seconds) => {
    const t = setup()
    t.serve(headers)
    await t.send()
    t.pass(seconds - 1)
    expect(await t.text()).toBe('v1')
    t.pass(1)
    expect(await t.text()).toBe('v2')
  })
})

test.each([
  [{}],
  [cc('max-age=0')],
  [cc('max-age=100, No-Cache')],
  [cc('max-age=100, no-cache="x", no-cache')],
  [cc('max-age=100, no-cache=""')],
  [cc('max-age=100, No-Store')],
  [{ ...cc('max-age=soon'), expires: dateAt(100) }],
  [{ expires: '0', 'last-modified': dateAt(-1e6) }],
  [{ ...FRESH, age: '99999999999999999999' }],
  [{ ...FRESH, vary: 'Accept, *' }],
  [{ ...FRESH, 'content-type': 'text/event-stream' }],
])('%j is never reused unvalidated', async headers => {
  const t = setup()
  t.serve(headers)
  await t.send()
  expect(await t.text()).toBe('v2')
})

describe('statuses', () => {
  const old = { 'last-modified': dateAt(-1000) }
  test.each([
    ...[200, 203, 204, 300, 404, 405, 410, 414, 501].map(status => [status, old, true]),
    ...[201, 202, 403, 500, 599].map(status => [status, old, false]),
    ...[201, 205, 400, 500, 599].map(status => [status, FRESH, true]),
    ...[206, 304, 412, 416].map(status => [status, FRESH, false]),
    [599, { ...old, ...cc('public') }, true],
    [599, cc('max-age=100, must-understand'), false],
    [301, { ...FRESH, location: '/b' }, false],
  ])('%d with %j stored: %s', async (status, headers, stored) => {
    const t = setup()
    t.serve(headers, status)
    const first = await t.send()
    const second = await t.send()
    expect([first.status, second.status]).toEqual([status, status])
    expect(second.tier).toBe(stored ? 'memory' : 'network')
    expect(await t.storedKeys()).toHaveLength(stored ? 1 : 0)
  })
})

test('a hit has its current Age, which counts the time that the request took', async () => {
  const t = setup()
  t.origin = () => (t.pass(3), new Response('x', { headers: { ...FRESH, age: '10' } }))
  await t.send()
  t.pass(5)
  expect((await t.send()).headers.get('age')).toBe('18')
  const fromDisk = await t.send({}, { http: t.open() })
  expect([fromDisk.tier, fromDisk.headers.get('age')]).toEqual(['disk', '18'])
})

test('every field is stored, but those of the connection, the wire, credentials and no-cache', async () => {
  const t = setup()
  const kept = { ...cc('max-age=100, no-cache="X-Once, x-twice"'), 'x-unknown': 'a', 'content-type': 'a/b' }
  const dropped = ['x-hop', 'x-once', 'x-twice', 'keep-alive', 'proxy-authenticate', 'set-cookie']
  t.serve({
    ...kept,
    connection: 'X-Hop',
    'content-encoding': 'gzip',
    'content-length': '1',
    ...Object.fromEntries(dropped.map(n => [n, '1'])),
  })
  expect((await t.send()).headers.get('x-once')).toBe('1')
  expect(Object.fromEntries((await t.send()).headers)).toEqual({
    ...kept,
    age: '0',
    date: dateAt(0),
    'content-length': '2',
    'cache-status': 'tabcache; hit; detail=memory',
  })
})

test('a response from the future, after the clock is set back, is stale', async () => {
  const t = setup()
  t.serve(FRESH)
  await t.send()
  t.pass(-365 * 86_400)
  expect(await t.text()).toBe('v2')
})

test('ttl stands in for the heuristic only', async () => {
  const t = setup({ ttl: 50_000 })
  await t.send()
  t.pass(49)
  expect(await t.text()).toBe('v1')
  t.pass(1)
  t.serve(cc('max-age=0'))
  expect([await t.text(), await t.text()]).toEqual(['v2', 'v3'])
})

describe('what the request asks', () => {
  test.each([
    // The response's directives, its age, the request, and whether it is reused.
    ['max-age=100', 50, { headers: cc('max-age=50') }, true],
    ['max-age=100', 50, { headers: cc('Max-Age=49') }, false],
    ['max-age=100', 0, { headers: cc('max-age=0') }, false],
    ['max-age=100', 50, { headers: cc('min-fresh=50') }, true],
    ['max-age=100', 50, { headers: cc('min-fresh=51') }, false],
    ['max-age=100', 150, { headers: cc('max-stale=50') }, true],
    ['max-age=100', 150, { headers: cc('max-stale=49') }, false],
    ['max-age=100', 1e6, { headers: cc('max-stale') }, true],
    ['max-age=100', 150, { headers: cc('max-stale, max-age=120') }, false],
    ['max-age=100, must-revalidate', 150, { headers: cc('max-stale') }, false],
    ['max-age=100, proxy-revalidate', 150, { headers: cc('max-stale') }, true],
    ['max-age=100, no-cache', 0, { headers: cc('max-stale') }, false],
    ['max-age=100', 0, { headers: cc('no-cache') }, false],
    ['max-age=100', 0, { headers: { pragma: 'no-cache' } }, false],
    ['max-age=100', 0, { headers: { pragma: 'no-cache', ...cc('x') } }, true],
    ['max-age=100', 0, { headers: { 'if-match': '"a"' } }, false],
    ['max-age=100', 0, { headers: { 'if-unmodified-since': dateAt(0) } }, false],
    ['max-age=100', 0, { cache: 'no-cache' }, false],
    ['max-age=100', 0, { cache: 'reload' }, false],
    ['max-age=100', 0, { cache: 'no-store' }, false],
    ['max-age=100, must-revalidate', 150, { cache: 'force-cache' }, true],
    ['max-age=100', 150, { cache: 'only-if-cached', mode: 'same-origin' }, true],
    ['max-age=100, immutable', 50, { cache: 'no-cache' }, true],
    ['max-age=100, immutable', 150, { cache: 'no-cache' }, false],
    ['max-age=100, immutable', 50, { cache: 'reload' }, false],
    ['max-age=100, stale-while-revalidate=100', 150, { headers: cc('max-age=500') }, false],
  ])('%s, aged %d s, to %j: %s', async (directives, age, init, reused) => {
    const t = setup()
    t.serve(cc(directives))
    await t.send()
    t.pass(age)
    expect(await t.text(init)).toBe(reused ? 'v1' : 'v2')
    expect(t.requests).toHaveLength(reused ? 1 : 2)
  })

  test.each([
    [{ cache: 'reload' }, 'v2'],
    [{ cache: 'no-cache' }, 'v2'],
    [{ cache: 'no-store' }, 'v1'],
    [{ headers: cc('no-store') }, 'v1'],
  ])('after %j the cache holds %s', async (init, held) => {
    const t = setup()
    t.serve(FRESH)
    await t.send()
    await t.send(init)
    expect(await t.text()).toBe(held)
  })

  test('only-if-cached never reaches the network: the mode rejects, and the directive gives 504', async () => {
    const t = setup()
    await expect(t.send({ cache: 'only-if-cached', mode: 'same-origin' })).rejects.toThrow(TypeError)
    t.serve(FRESH)
    await t.send()
    expect(await t.text({ headers: cc('only-if-cached') })).toBe('v1')
    t.pass(100)
    expect((await t.send({ headers: cc('only-if-cached') })).status).toBe(504)
    expect(t.requests).toHaveLength(1)
  })
})

describe('stale-while-revalidate', () => {
  test('serves stale within its window and refreshes behind; past it, waits', async () => {
    const t = setup()
    t.serve(cc('max-age=10, stale-while-revalidate=20'))
    await t.send()
    t.pass(30)
    expect([await t.text(), await t.text()]).toEqual(['v1', 'v2'])
    t.pass(31)
    expect(await t.text()).toBe('v3')
  })

  test.each(['must-revalidate', 'no-cache'])('gives way to %s', async directive => {
    const t = setup()
    t.serve(cc(`max-age=10, stale-while-revalidate=20, ${directive}`))
    await t.send()
    t.pass(15)
    expect(await t.text()).toBe('v2')
  })

  test('a failed refresh leaves the entry', async () => {
    const t = setup()
    t.serve(cc('max-age=10, stale-while-revalidate=20'))
    await t.send()
    t.pass(15)
    t.goOffline()
    await t.send()
    t.serve(FRESH, 503)
    expect([await t.text(), await t.text()]).toEqual(['v1', 'v1'])
  })
})

describe('stale-if-error', () => {
  test.each([
    ['max-age=10, stale-if-error=20', 30, {}, true],
    ['max-age=10, stale-if-error=20', 31, {}, false],
    ['max-age=10', 30, { headers: cc('stale-if-error=20') }, true],
    ['max-age=10', 10, {}, false],
    ['max-age=10', 0, { cache: 'no-cache' }, false],
    ['max-age=10, stale-if-error=20, must-revalidate', 15, {}, false],
    ['max-age=10, must-revalidate', 15, { headers: cc('stale-if-error=20') }, false],
    ['max-age=10, stale-if-error=20, no-cache', 15, {}, false],
  ])('%s, aged %d s, stands in for %j: %s', async (directives, age, init, standsIn) => {
    const t = setup()
    t.serve(cc(directives))
    await t.send()
    t.pass(age)
    t.serve({}, 503)
    expect((await t.send(init)).status).toBe(standsIn ? 200 : 503)
    t.goOffline()
    expect(await t.text(init).catch(error => error.message)).toBe(standsIn ? 'v1' : 'Failed to fetch')
  })

  test.each([404, 501])('%d is not an error in its sense', async status => {
    const t = setup()
    t.serve(cc('max-age=0, stale-if-error=20'))
    await t.send()
    t.serve({}, status)
    expect((await t.send()).status).toBe(status)
  })
})
