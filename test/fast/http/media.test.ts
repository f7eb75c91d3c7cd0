import { createHash, randomBytes } from 'node:crypto'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { dateAt, FRESH, manualBody, setup, STRATEGIES, until, URL_A } from './support.js'

const ETAG = { ...FRESH, etag: '"1"' }

/** An origin that serves ranges of `t.file`. */
function media(options = {}, headers = ETAG) {
  const t = setup({ strategy: 'cache-first', ...options })
  t.file = { text: '0123456789', headers }
  t.origin = request => {
    const { text, headers } = t.file
    const [, first, last] = /(\d+)-(\d*)/.exec(request.headers.get('range')) ?? []
    if (!first) return new Response(text, { headers })
    const body = text.slice(first, last ? Number(last) + 1 : undefined)
    const range = `bytes ${first}-${Number(first) + body.length - 1}/${text.length}`
    return new Response(body, { status: 206, headers: { ...headers, 'content-range': range } })
  }
  t.range = (range, rest) => t.send({ headers: { range: `bytes=${range}` } }, rest)
  return t
}

test.each(STRATEGIES)('under %s, a 206 that holds the whole resource is stored as a 200', async strategy => {
  const t = media({ strategy }, FRESH)
  expect(await t.range('0-')).toMatchObject({ status: 206, text: '0123456789' })
  t.goOffline()
  const { status, text, headers } = await t.send({}, { http: t.open() })
  expect([status, text, headers.get('content-range')]).toEqual([200, '0123456789', null])
  expect(await t.storedKeys()).toEqual([URL_A])
})

test('a part answers the ranges that it holds, and nothing else', async () => {
  const t = media()
  await t.range('2-7')
  t.goOffline()
  const { status, text, headers } = await t.range('3-4', { http: t.open() })
  expect([status, text, headers.get('content-range')]).toEqual([206, '34', 'bytes 3-4/10'])
  for (const headers of [
    {},
    { range: 'bytes=1-3' },
    { range: 'bytes=7-' },
    { range: 'bytes=3-4', 'if-range': '"2"' },
  ]) {
    await expect(t.send({ headers })).rejects.toThrow('Failed to fetch')
  }
  expect(await t.http.delete(URL_A)).toBe(1)
})

test('a range that spans parts is answered before the whole is in, unless it has a gap', async () => {
  const t = media()
  for (const range of ['4-6', '0-2', '2-4', '8-9']) await t.range(range)
  t.goOffline()
  const { status, text, headers } = await t.range('1-5', { http: t.open() })
  expect([status, text, headers.get('content-range')]).toEqual([206, '12345', 'bytes 1-5/10'])
  await expect(t.range('5-8')).rejects.toThrow('Failed to fetch')
})

test('parts that cover the resource are joined, in any order, overlapping, and from any context', async () => {
  const part = fc.tuple(fc.nat(9), fc.nat(9)).map(ends => ends.sort())
  const run = async (parts, together) => {
    const t = media()
    const contexts = [t.http, t.open()]
    const covers = byte => parts.some(([first, last]) => first <= byte && byte <= last)
    const gaps = [...Array(10).keys()].filter(byte => !covers(byte)).map(byte => [byte, byte])
    const asked = []
    for (const [i, [first, last]] of [...parts, ...gaps].entries()) {
      const read = t.range(`${first}-${last}`, { http: contexts[i % 2] })
      asked.push(expect(read).resolves.toMatchObject({ text: t.file.text.slice(first, last + 1) }))
      if (!together) await read
    }
    await Promise.all(asked)
    t.goOffline()
    expect(await t.text({}, { http: t.open() })).toBe('0123456789')
    expect(t.errors).toEqual([])
  }
  await fc.assert(fc.asyncProperty(fc.array(part, { maxLength: 5 }), fc.boolean(), run), {
    seed: 206,
    numRuns: 40,
  })
})

test.each([
  [ETAG, ETAG, true],
  [ETAG, { etag: '"2"' }, false],
  [{ etag: 'W/"1"' }, { etag: 'W/"1"' }, false],
  [{}, {}, false],
  [{ date: dateAt(0), 'last-modified': dateAt(-9) }, undefined, true],
  [{ date: dateAt(0), 'last-modified': dateAt(0) }, undefined, false],
  [{ ...ETAG, 'content-encoding': 'gzip' }, undefined, false],
  [{ ...ETAG, 'cache-control': 'no-store' }, undefined, false],
])('parts with %j and %j are joined: %s', async (first, second = first, joined) => {
  const t = media({}, first)
  await t.range('0-4')
  t.file.headers = second
  await t.range('5-')
  expect((await t.send()).tier).toBe(joined ? 'memory' : 'network')
})

test.each([{ scope: 'bo' }, { lang: 'de' }])(
  'parts are not joined across %j',
  async ({ scope, lang = 'en' }) => {
    const t = media({}, { ...ETAG, vary: 'x-lang' })
    await t.send({ headers: { range: 'bytes=0-4', 'x-lang': 'en' } })
    await t.send({ headers: { range: 'bytes=5-', 'x-lang': lang } }, { scope })
    expect(await t.storedKeys()).toEqual(expect.not.arrayContaining([expect.not.stringContaining(' part=')]))
  },
)

test('the parts of a new version replace the old whole, which stays pinned', async () => {
  const t = media({ strategy: 'network-first' })
  await t.http.prefetch([URL_A])
  t.file = { text: 'abcdef', headers: { etag: '"2"' } }
  await t.range('0-2')
  await t.range('3-')
  t.goOffline()
  expect(await t.text()).toBe('abcdef')
  expect(await t.http.cache.list()).toMatchObject([{ key: URL_A, pinned: true }])
})

describe('while a range is coming', () => {
  async function playing() {
    const t = media({ lockTimeout: 1e9 })
    const { origin } = t
    t.body = manualBody()
    const headers = { ...ETAG, 'content-range': 'bytes 0-9/10', 'content-length': '10' }
    t.origin = () => new Response(t.body.stream, { status: 206, headers })
    const request = new Request(URL_A, { headers: { range: 'bytes=0-' } })
    t.reader = (await t.http.handle({ request, waitUntil: work => (t.work = work) })).body.getReader()
    t.origin = origin
    t.body.send('0123')
    await t.reader.read()
    return t
  }

  test('a seek does not wait for it, and what had come when it was dropped counts', async () => {
    const t = await playing()
    expect((await t.range('4-')).text).toBe('456789')
    await t.reader.cancel()
    await t.work
    expect(t.body.cancelled).toBe(true)
    expect(await t.send()).toMatchObject({ text: '0123456789', tier: 'memory' })
  })

  test.each([
    ['a clear', http => http.clear()],
    ['a delete', http => http.delete(URL_A)],
    ['a PUT', http => http.fetch(URL_A, { method: 'PUT' })],
  ])('%s in another context keeps it from being stored', async (_, change) => {
    const t = await playing()
    await change(t.open())
    t.body.send('456789')
    t.body.end()
    await t.work
    expect(await t.storedKeys()).toEqual([])
  })

  test('a body that ends short of its range is not stored', async () => {
    const t = await playing()
    t.body.end()
    await t.work
    expect(await t.storedKeys()).toEqual([])
  })
})

test.each([
  ['a 200', { 'content-length': '10' }, {}],
  ['a part of a large file', {}, { range: 'bytes=0-1' }],
])('%s that is passed over for its size says so', async (_, responseHeaders, headers) => {
  const t = media({ maxBodyBytes: 9 }, { ...ETAG, ...responseHeaders })
  const response = await t.send({ headers })
  expect(response.headers.get('cache-status')).toContain('detail=too-large')
  expect([response.tier, response.text.slice(0, 2)]).toEqual(['network', '01'])
  expect(await t.storedKeys()).toEqual([])
})

test('a large body arrives whole for a caller who falls far behind, and is stored whole', async () => {
  const chunks = Array.from({ length: 90 }, () => randomBytes(300_001))
  const digest = parts => parts.reduce((hash, part) => hash.update(part), createHash('sha1')).digest('hex')
  const t = setup({ strategy: 'cache-first' })
  let source
  t.origin = () => new Response(new ReadableStream({ start: controller => void (source = controller) }))
  const reader = (await t.http.fetch(URL_A)).body.getReader()
  const read = []
  for (const batch of [chunks.slice(0, 45), chunks.slice(45)]) {
    for (const chunk of batch) source.enqueue(chunk)
    await until(() => source.desiredSize > 0)
    read.push((await reader.read()).value)
  }
  source.close()
  for (let next = await reader.read(); !next.done; next = await reader.read()) read.push(next.value)
  expect(digest(read)).toBe(digest(chunks))
  const hit = await t.http.fetch(URL_A)
  expect([digest([new Uint8Array(await hit.arrayBuffer())]), t.requests.length]).toEqual([digest(chunks), 1])
})
