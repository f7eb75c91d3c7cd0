import { readFileSync } from 'node:fs'
import { createCache } from 'tabcache'
import { expect, onTestFinished, test, vi } from 'vitest'
import { dateAt, disguise, FRESH, ORIGIN, setup, URL_A } from './support.js'

// Written by the first release. Users have such entries on disk: add a file for a new format, and never edit this one.
const FORMAT_1 = JSON.parse(readFileSync(new URL('./format-1.json', import.meta.url), 'utf8'))

const LARGE = 'x'.repeat(200_000)
const EVERYTHING = {
  'cache-control': 'max-age=100, stale-while-revalidate=5, stale-if-error=6, must-revalidate, immutable',
  age: '7',
  etag: '"1"',
  'last-modified': dateAt(-1000),
}
/** Each kind of entry: its path, the request's init and policy, and the response. */
const CASES = [
  ['/plain', {}, {}, 'plain', { statusText: 'OK', headers: EVERYTHING }],
  ['/empty', {}, {}, null, { status: 204 }],
  ['/large', {}, {}, LARGE],
  ['/vary', { headers: { accept: 'a/a' } }, {}, 'first', { headers: { vary: 'Accept, X-Key' } }],
  [
    '/vary',
    { headers: { accept: 'b/b', 'x-key': 'k' } },
    {},
    'second',
    { headers: { vary: 'Accept, X-Key' } },
  ],
  ['/me?token=t', { headers: { authorization: 'Bearer a' } }, { scope: 'ann', tags: ['mine'] }, 'mine'],
  ['/graphql', { method: 'POST', body: 'query' }, {}, 'data'],
  ['/named', {}, {}, 'named'],
  ['/moved', {}, {}, 'moved', {}, { redirected: true, url: `${ORIGIN}/here` }],
  ['/cors', { headers: { 'x-tenant': 't' } }, {}, 'cors', {}, { type: 'cors' }],
  [`/${'long'.repeat(300)}`, {}, {}, 'long'],
]

function open() {
  const key = async request =>
    request.url.endsWith('/named') ? 'a name' : (await request.text()) || undefined
  const t = setup({ name: 'fixture', strategy: 'cache-first', key })
  onTestFinished(() => t.http.clear())
  return t
}

const encodeBody = async body =>
  body instanceof Blob ? { blobOfXs: body.size } : { bytes: new TextDecoder().decode(body) }
const decodeBody = ({ blobOfXs, bytes }) =>
  blobOfXs ? new Blob(['x'.repeat(blobOfXs)]) : new TextEncoder().encode(bytes).buffer

async function plant(name, entries) {
  const raw = createCache({ name })
  await raw.setMany(entries)
  await raw.close()
}

test('every kind of entry in format 1 is served from disk', async () => {
  await plant(
    'fixture',
    FORMAT_1.map(({ key, tags, value }) => [key, { ...value, body: decodeBody(value.body) }, { tags }]),
  )
  const t = open()
  t.goOffline()
  for (const [path, init, policy, body] of CASES) {
    expect(await t.send(init, { url: ORIGIN + path, ...policy })).toMatchObject({
      text: body ?? '',
      tier: 'disk',
    })
  }
  t.pass(92)
  expect((await t.send({}, { url: `${ORIGIN}/plain`, strategy: 'http' })).headers.get('age')).toBe('99')
  expect(t.requests).toEqual([])
  expect([await t.http.delete(`${ORIGIN}/vary`), await t.http.deleteByScope('ann')]).toEqual([2, 1])
})

test('what is written today is format 1', async () => {
  const t = open()
  for (const [path, init, policy, body, responseInit, properties = {}] of CASES) {
    t.origin = () => disguise(new Response(body, responseInit), properties)
    await t.send(init, { url: ORIGIN + path, ...policy })
  }
  const written = []
  for (const key of (await t.http.cache.keys()).sort()) {
    const { tags, value } = await t.http.cache.peekEntry(key)
    written.push({ key, tags, value: { ...value, id: 0.5, body: await encodeBody(value.body) } })
  }
  expect(written).toEqual(FORMAT_1)
})

test.each([
  ['of a newer format', { format: 2 }],
  ['with no body', { body: null }],
  ['with a body of text', { body: 'text' }],
  ['with an impossible status', { status: 99 }],
  ['with an impossible header', { headers: [['a b', 'c']] }],
  ['with no freshness', { freshness: undefined }],
  ['with a broken Vary', { vary: [5] }],
  ['with a broken final URL', { finalUrl: 5 }],
])('an entry %s is a miss, and is replaced', async (_, damage) => {
  const t = setup()
  t.serve(FRESH)
  await t.send()
  await plant(t.http.cache.name, [[URL_A, { ...(await t.http.cache.peek(URL_A)), ...damage }]])
  const http = t.open()
  expect([await t.text({}, { http }), await t.text({}, { http })]).toEqual(['v2', 'v2'])
})

test('an entry whose Blob cannot be read is a miss, not a broken response', async () => {
  const t = setup({ strategy: 'cache-first' })
  t.origin = () => new Response(LARGE)
  await t.send()
  const read = vi
    .spyOn(Blob.prototype, 'arrayBuffer')
    .mockRejectedValue(new DOMException('gone', 'NotFoundError'))
  onTestFinished(() => read.mockRestore())
  t.serve()
  expect(await t.text({}, { http: t.open() })).toBe('v2')
  expect(read).toHaveBeenCalled()
})
