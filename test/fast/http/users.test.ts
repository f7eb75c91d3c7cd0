import { describe, expect, test, vi } from 'vitest'
import { disguise, FRESH, ORIGIN, setup, until, URL_A } from './support.js'

const URLS = [0, 1, 2].map(n => `${ORIGIN}/${n}`)

describe('a running prefetch', () => {
  /** Does `meanwhile` during the first of three downloads. Resolves to how many of them failed. */
  async function interrupt(t, meanwhile) {
    t.serve(FRESH)
    const release = t.hold()
    const prefetch = t.http.prefetch(URLS, { concurrency: 1 }).catch(error => error.cause.errors.length)
    await until(() => t.requests.length)
    await meanwhile()
    release()
    return (await prefetch) ?? 0
  }

  test("stops at another context's deleteByScope", async () => {
    const t = setup({ scope: 'ann' })
    expect(await interrupt(t, () => t.open().deleteByScope('ann'))).toBe(3)
    expect(await t.storedKeys()).toEqual([])
  })

  test('drops a download that began after the removal, but before word of it came', async () => {
    const t = setup({ scope: 'ann' })
    const other = t.open()
    // The removal reaches no load here: only the word does.
    vi.spyOn(other.cache, 'deleteByTag').mockImplementation(() => other.cache.sync())
    expect(await interrupt(t, () => other.deleteByScope('ann'))).toBe(3)
    expect(await t.storedKeys()).toEqual([])
  })

  test('goes on when another scope is deleted, or its own was before it began', async () => {
    const t = setup({ scope: 'ann' })
    const other = t.open()
    await other.deleteByScope('ann')
    expect(await interrupt(t, () => other.deleteByScope('bo'))).toBe(0)
    expect(await t.storedKeys()).toHaveLength(3)
  })

  test.each(['bo', undefined])('stores nothing for %s, who comes after its own user', async next => {
    let user = 'ann'
    const t = setup({ scope: () => user })
    expect(await interrupt(t, () => (user = next))).toBe(2)
    await t.http.deleteByScope('ann')
    expect(await t.storedKeys()).toEqual([])
  })
})

test("offline, a redirect's target is not taken from under another custom key", async () => {
  const t = setup({
    strategy: 'network-first',
    key: ({ url, headers }) => (headers.has('x-user') ? `${headers.get('x-user')} ${url}` : undefined),
  })
  const url = `${ORIGIN}/home`
  t.origin = () => disguise(new Response("ann's"), { redirected: true, url })
  await t.send({ headers: { 'x-user': 'ann' } })
  t.goOffline()
  await expect(t.send({ headers: { 'x-user': 'bo' } }, { url })).rejects.toThrow('Failed to fetch')
  await expect(t.send({}, { url })).rejects.toThrow('Failed to fetch')
})

test('a fallback URL is looked up in the scope of the request that failed', async () => {
  const t = setup({ strategy: 'cache-first', scope: request => request.headers.get('x-user') })
  const [ann, bo] = ['ann', 'bo'].map(user => ({ headers: { 'x-user': user } }))
  await t.send(ann)
  t.goOffline()
  const policy = { url: URLS[0], fallback: URL_A }
  expect(await t.send(ann, policy)).toMatchObject({ text: 'v1', tier: 'fallback' })
  await expect(t.send(bo, policy)).rejects.toThrow('Failed to fetch')
})

describe('a no-store POST', () => {
  const key = async request => (JSON.parse(await request.text()).query ? 'query' : undefined)
  const query = { method: 'POST', body: '{"query":1}' }

  test('invalidates nothing if key opts it in', async () => {
    const t = setup({ key, ttl: 1000 })
    await t.send(query)
    expect(await t.text({ ...query, cache: 'no-store' })).toBe('v2')
    expect(await t.text(query)).toBe('v1')
  })

  test.each(['{}', 'not JSON'])('is sent, and invalidates, with the body %s', async body => {
    const t = setup({ key, ttl: 1000 })
    await t.send(query)
    expect(await t.text({ method: 'POST', body, cache: 'no-store' })).toBe('v2')
    expect(await t.requests[1].text()).toBe(body)
    expect(await t.text(query)).toBe('v3')
  })
})
