import { describe, expect, test } from 'vitest'
import { disguise, OFFLINE_STRATEGIES, ORIGIN, setup, URL_A } from './support.js'

const asking = destination => disguise(new Request(URL_A), { destination })
const typed = type => ({ 'content-type': type })

describe.each(OFFLINE_STRATEGIES)("a portal's page, under %s,", strategy => {
  const stale = { strategy, ttl: 0, maxStale: Infinity }

  test.each([
    ['script', 'text/javascript'],
    ['worker', 'application/javascript'],
    ['style', 'text/css'],
    ['image', 'image/png'],
    ['font', 'font/woff2'],
    ['json', 'application/json'],
  ])('neither replaces nor hides a stored %s', async (destination, type) => {
    const t = setup(stale)
    t.serve(typed(type))
    await t.send(asking(destination))
    t.serve(typed('Text/HTML; charset=utf-8'))
    expect(await t.text(asking(destination))).toBe('v1')
    expect(t.requests).toHaveLength(2)
    t.goOffline()
    expect(await t.text(asking(destination), { http: t.open() })).toBe('v1')
  })

  test('passes through unstored if nothing is stored', async () => {
    const t = setup(stale)
    t.serve(typed('text/html'))
    expect(await t.text(asking('script'))).toBe('v1')
    expect(await t.storedKeys()).toEqual([])
  })

  test('does not replace a script for a fetch or a prefetch, which have no destination', async () => {
    const t = setup(stale)
    t.serve(typed('text/javascript'))
    await t.send()
    t.serve(typed('text/html'))
    await t.send()
    await expect(t.http.prefetch([URL_A])).rejects.toThrow(/is a web page/)
    t.goOffline()
    expect(await t.text()).toBe('v1')
  })

  test.each([
    ['', 'application/pdf', 'text/html'],
    ['', 'application/octet-stream', 'text/html'],
    ['', 'text/csv', 'application/xhtml+xml'],
    ['script', 'text/javascript', 'text/plain'],
    ['image', 'image/png', 'application/xml'],
    ['font', 'font/woff2', 'text/plain'],
  ])('for the destination %j, does not replace %s by %s', async (destination, type, wrong) => {
    const t = setup(stale)
    t.serve(typed(type))
    await t.send(asking(destination))
    t.serve(typed(wrong))
    await t.send(asking(destination))
    t.goOffline()
    expect(await t.text(asking(destination))).toBe('v1')
  })

  test('that a prefetch has stored does not keep a script from the network', async () => {
    const t = setup({ strategy })
    t.serve(typed('text/html'))
    await t.http.prefetch([URL_A])
    t.serve(typed('text/javascript'))
    expect(await t.text(asking('script'))).toBe('v2')
  })
})

describe('a refresh', () => {
  async function refreshedBy(answer, headers = {}, policy = { strategy: 'stale-while-revalidate' }) {
    const t = setup(policy)
    t.serve(headers)
    await t.http.prefetch([URL_A])
    t.origin = answer
    expect(await t.text()).toBe('v1')
    expect(t.requests).toHaveLength(2)
    return t
  }
  const status = (status, headers) => () => new Response('answer', { status, headers })

  describe.each([
    ['with no validator', {}],
    ['with one', { etag: '"1"' }],
    ["under 'http'", { 'cache-control': 'max-age=0, stale-while-revalidate=9' }, {}],
  ])('%s', (_, headers, policy) => {
    test.each([
      ['401', status(401)],
      ['403', status(403)],
      ['a redirect', status(302, { location: '/login' })],
      [
        'a followed redirect',
        () => disguise(new Response('answer'), { redirected: true, url: `${ORIGIN}/in` }),
      ],
    ])('that meets %s sends the next request to the network, in any context', async (_, answer) => {
      const t = await refreshedBy(answer, headers, policy)
      expect(await t.text({}, { http: t.open() })).toBe('answer')
    })
  })

  test('does not follow a new redirect, and leaves the response for offline use', async () => {
    const t = await refreshedBy(status(302, { location: 'https://login.test/' }))
    expect(t.requests[1].redirect).toBe('manual')
    t.goOffline()
    expect(await t.text()).toBe('v1')
  })

  test.each([404, 429, 503])('that meets %d changes nothing', async code => {
    const t = await refreshedBy(status(code))
    t.serve()
    expect(await t.text()).toBe('v1')
  })

  test('of a redirected response that finds no network changes nothing', async () => {
    const t = setup({ strategy: 'stale-while-revalidate' })
    t.origin = () => disguise(new Response('v1'), { redirected: true, url: `${URL_A}/` })
    await t.send()
    t.goOffline()
    await t.send()
    t.serve()
    expect(await t.text()).toBe('v1')
  })

  test('that is redirected as the stored response was replaces it', async () => {
    const t = setup({ strategy: 'stale-while-revalidate' })
    t.origin = () => disguise(new Response(`v${t.requests.length}`), { redirected: true, url: `${URL_A}/` })
    expect([await t.text(), await t.text(), await t.text()]).toEqual(['v1', 'v1', 'v2'])
  })
})
