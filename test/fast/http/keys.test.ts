import { describe, expect, test } from 'vitest'
import { disguise, dumpDatabase, FRESH, ORIGIN, setup, STRATEGIES, URL_A } from './support.js'

describe('Vary', () => {
  test.each([
    ['X-A', { 'x-a': '1' }, { 'x-a': '1', 'x-b': '2' }, true],
    ['X-A', { 'x-a': '1' }, { 'x-a': '2' }, false],
    ['X-A', { 'x-a': 'a' }, { 'x-a': 'A' }, false],
    ['X-A', { 'x-a': '' }, {}, false],
    ['X-A', {}, { 'x-a': '1' }, false],
    ['X-A', { 'x-a': '1,2' }, { 'x-a': '1 ,  2' }, true],
    ['X-A', { 'x-a': '"1,2"' }, { 'x-a': '"1, 2"' }, false],
    ['x-a,, X-B', { 'x-a': '1', 'x-b': '2' }, { 'x-a': '2', 'x-b': '1' }, false],
    ['X-A X-B', { 'x-b': '1' }, { 'x-b': '2' }, false],
    [
      'Accept-Language',
      { 'accept-language': 'en-GB, de;q=0.50' },
      { 'accept-language': 'EN-gb;q=1,de ; Q=0.5' },
      true,
    ],
    ['Accept-Language', { 'accept-language': 'en, de' }, { 'accept-language': 'de, en' }, false],
    ['Accept', {}, { accept: '*/*' }, true],
    ['Accept-Encoding, User-Agent, Origin', {}, { 'user-agent': 'x', 'accept-encoding': 'br' }, true],
  ])('%s: %j and %j match: %s', async (vary, first, second, match) => {
    const t = setup()
    t.serve({ ...FRESH, vary })
    await t.send({ headers: first })
    expect(await t.text({ headers: second })).toBe(match ? 'v1' : 'v2')
    expect(await t.text({ headers: first })).toBe('v1')
  })

  function byLanguage(options) {
    const t = setup(options)
    t.origin = ({ headers }) => new Response(headers.get('x-lang'), { headers: { ...FRESH, vary: 'X-Lang' } })
    t.ask = (lang, rest) => t.text({ headers: { 'x-lang': lang } }, rest)
    return t
  }

  test.each(STRATEGIES)(
    'under %s, variants are separate entries, and deleting the URL removes all',
    async strategy => {
      const t = byLanguage({ strategy })
      const languages = ['en', 'de', 'fr', 'en', 'de', 'fr']
      expect(await Promise.all(languages.map(lang => t.ask(lang)))).toEqual(languages)
      expect(await t.storedKeys()).toHaveLength(3)
      t.goOffline()
      const http = t.open()
      expect(await Promise.all(languages.map(lang => t.ask(lang, { http })))).toEqual(languages)
      expect(await http.delete(`${URL_A}#x`)).toBe(3)
      expect(await t.storedKeys()).toEqual([])
    },
  )

  test('a pinned variant still works offline once the first variant is evicted', async () => {
    const t = byLanguage({ strategy: 'cache-first', disk: { maxEntries: 2 } })
    await t.ask('en')
    await t.http.prefetch([new Request(URL_A, { headers: { 'x-lang': 'de' } })])
    await t.ask('en', { url: `${ORIGIN}/other` })
    expect(await t.storedKeys()).not.toContain(URL_A)
    t.goOffline()
    expect(await t.ask('de')).toBe('de')
    await expect(t.ask('en')).rejects.toThrow('Failed to fetch')
  })

  test('ignoreVary', async () => {
    const t = byLanguage({ ignoreVary: ['X-LANG'] })
    expect([await t.ask('en'), await t.ask('de')]).toEqual(['en', 'en'])
  })

  test('where CORS may hide it, every header that a script set selects a variant', async () => {
    const t = setup()
    t.origin = () => disguise(new Response(`v${t.requests.length}`, { headers: FRESH }), { type: 'cors' })
    const texts = []
    for (const headers of [{}, { 'x-tenant': 'a' }, { 'x-tenant': 'b' }, { 'x-tenant': 'a' }, {}]) {
      texts.push(await t.text({ headers }))
    }
    expect(texts).toEqual(['v1', 'v2', 'v3', 'v2', 'v1'])
    const withCookies = rest => t.text({ credentials: 'include' }, rest)
    expect([await withCookies(), await withCookies()]).toEqual(['v4', 'v5'])
    expect([await withCookies({ scope: 'ann' }), await withCookies({ scope: 'ann' })]).toEqual(['v6', 'v6'])
  })
})

describe.each(STRATEGIES)('users, under %s', strategy => {
  test('nothing is shared across Authorization values, even if public', async () => {
    const t = setup({ strategy })
    t.origin = ({ headers }) =>
      new Response(String(headers.get('authorization')), {
        headers: { 'cache-control': 'public, max-age=9' },
      })
    const as = user => t.text({ headers: user ? { authorization: user } : {} })
    expect(await Promise.all([as('ann'), as('bo'), as()])).toEqual(['ann', 'bo', 'null'])
    t.goOffline()
    expect(await Promise.all([as('ann'), as('bo'), as()])).toEqual(['ann', 'bo', 'null'])
    await expect(as('cy')).rejects.toThrow('Failed to fetch')
  })

  test('Vary: Cookie is stored only under a scope, and scopes share nothing', async () => {
    let user
    const t = setup({ strategy, scope: async () => user })
    t.origin = () => new Response(String(user), { headers: { ...FRESH, vary: 'Cookie' } })
    await t.send()
    expect(await t.storedKeys()).toEqual([])
    for (user of ['ann', 'bo']) await t.send()
    t.goOffline()
    for (user of ['ann', 'bo']) expect(await t.text()).toBe(user)
    await expect(t.send({ credentials: 'omit' })).rejects.toThrow('Failed to fetch')

    expect(await t.http.deleteByScope('bo')).toBe(1)
    await expect(t.send()).rejects.toThrow('Failed to fetch')
    expect(await t.text({}, { scope: 'ann' })).toBe('ann')
  })
})

test('no credential is stored in readable form', async () => {
  const t = setup({
    strategy: 'cache-first',
    scope: 'SECRET-scope',
    key: async r => (await r.text()) || undefined,
  })
  t.origin = () => {
    const headers = { vary: 'X-Api-Key', 'set-cookie': 'id=SECRET', authorization: 'SECRET' }
    return disguise(new Response('the body', { headers }), {
      redirected: true,
      url: `${ORIGIN}/b?X-Amz-Signature=SECRET`,
    })
  }
  const url = `${URL_A}?author=ann&access_token=SECRET&api%5Fkey=SECRET`
  const headers = key => ({ authorization: 'Bearer SECRET', cookie: 'SECRET', 'x-api-key': key })
  const inits = [
    { headers: headers('SECRET-1') },
    { headers: headers('SECRET-2') },
    { method: 'POST', body: 'password=SECRET' },
  ]
  for (const tier of ['network', 'memory']) {
    for (const init of inits) expect((await t.send(init, { url })).tier).toBe(tier)
  }
  expect((await t.send(inits[0], { url: url.replace('SECRET', 'other') })).tier).toBe('network')
  const dump = await dumpDatabase(t.http.cache.name)
  expect(dump).toContain('the body')
  expect(dump).toContain('author=ann')
  expect(dump).not.toContain('SECRET')
})

describe('keys', () => {
  test.each([
    [undefined, '#a', '#b', true],
    [undefined, '?x=1', '?x=2', false],
    [undefined, '?x=1&y=2', '?y=2&x=1', false],
    [undefined, `?x=${'a'.repeat(50_000)}1`, `?x=${'a'.repeat(50_000)}2`, false],
    [undefined, `?x=${'a'.repeat(50_000)}`, `?x=${'a'.repeat(50_000)}`, true],
    [['t', /^utm_/g], '?utm_a=1&utm_b=1&x=1&t=5', '?x=1', true],
    [['t'], '?t=1', '', true],
    [['t'], '?tt=1', '', false],
    [true, '?x=1', '?y=2', true],
  ])('case %#', async (ignoreParams, first, second, same) => {
    const t = setup({ strategy: 'cache-first', ignoreParams })
    await t.send({}, { url: URL_A + first })
    expect(t.requests[0].url).toBe(URL_A + first)
    expect(await t.text({}, { url: URL_A + second })).toBe(same ? 'v1' : 'v2')
    expect(await t.http.delete(URL_A + first)).toBe(1)
  })

  test('a key that is a URL finds what was stored for that URL', async () => {
    const t = setup({ strategy: 'cache-first', key: ({ url }) => (url.includes('/app/') ? '/a' : undefined) })
    await t.http.prefetch([URL_A])
    expect(await t.text({}, { url: `${ORIGIN}/app/inbox` })).toBe('v1')
  })

  test('any other key joins the URLs that have it', async () => {
    const t = setup({ strategy: 'cache-first', key: () => 'the logo' })
    await t.send()
    expect(await t.text({}, { url: 'https://mirror.test/logo' })).toBe('v1')
  })

  test('POST is cached only by opting in; a mutation goes through, and invalidates the queries', async () => {
    const key = async request => {
      const body = request.method === 'POST' ? await request.text() : ''
      return body.startsWith('query') ? body : undefined
    }
    const t = setup({ key, ttl: 1000 })
    t.origin = async request => new Response(`${await request.text()} v${t.requests.length}`)
    const post = body => t.text({ method: 'POST', body })
    expect(await Promise.all([post('query a'), post('query a')])).toEqual(['query a v1', 'query a v1'])
    expect([await post('query b'), await post('query a'), await t.text()]).toEqual([
      'query b v2',
      'query a v1',
      ' v3',
    ])
    expect([await post('mutation'), await post('mutation')]).toEqual(['mutation v4', 'mutation v5'])
    expect(await post('query a')).toBe('query a v6')
  })

  test("a key or scope of the wrong type fails the request, which must not get another's response", async () => {
    await expect(setup({ key: () => 5 }).send()).rejects.toThrow(/key returns must be a string/)
    await expect(setup({ scope: () => null }).send()).rejects.toThrow(/scope returns must be a string/)
  })
})

test('tags come from the call or the response, and outlast a 304', async () => {
  const t = setup({ tags: response => response.headers.get('x-tags').split(' ') })
  t.serve({ etag: '"1"', 'x-tags': 'red blue' })
  await t.send()
  await t.send({}, { url: `${ORIGIN}/b`, tags: ['green'] })
  t.serve({}, 304)
  expect((await t.send()).tier).toBe('revalidated')
  expect([await t.http.deleteByTag('blue'), await t.http.deleteByTag('green')]).toEqual([1, 1])
  expect(await t.storedKeys()).toEqual([])
})

test('a response stored without a check of its integrity does not answer a fetch that asks for one', async () => {
  const t = setup({ strategy: 'cache-first' })
  const checked = async () => (await t.http.fetch(URL_A, { integrity: 'sha256-abc' })).text()
  await t.send()
  expect([await checked(), await checked()]).toEqual(['v2', 'v2'])
  expect(t.requests[1].integrity).toBe('sha256-abc')
})

describe.each([
  ['a path', ({ url }) => new URL(url).pathname],
  ['a name', ({ url }) => `file ${new URL(url).pathname}`],
])('with %s as key', (_, key) => {
  const signed = n => ({ url: `${ORIGIN}/doc?sig=${n}` })

  test("delete reaches what another URL of that key stored, for every user, and no other key's", async () => {
    const t = setup({ strategy: 'cache-first', key })
    await t.send({}, signed(1))
    await t.send({}, { ...signed(1), scope: 'ann' })
    await t.send({}, { url: `${ORIGIN}/docs` })
    expect(await t.http.delete(signed(2).url)).toBe(2)
    expect(await t.storedKeys()).toHaveLength(1)
  })

  test.each([
    ['its URL', signed(2), {}],
    ['its Location', { url: `${ORIGIN}/form` }, { location: '/doc?sig=2' }],
  ])('a PUT invalidates by %s', async (_, target, headers) => {
    const t = setup({
      strategy: 'cache-first',
      key: request => (request.method === 'GET' ? key(request) : undefined),
    })
    t.serve(headers)
    await t.send({}, signed(1))
    await t.send({ method: 'PUT', body: 'x' }, target)
    expect(await t.text({}, signed(1))).toBe('v3')
  })

  test.each(['PUT', 'PATCH', 'DELETE'])('a %s that gets the same key is still a write', async method => {
    const t = setup({ strategy: 'cache-first', key })
    await t.send({}, signed(1))
    expect([await t.text({ method }, signed(2)), await t.text({ method }, signed(2))]).toEqual(['v2', 'v3'])
    expect(await t.text({}, signed(1))).toBe('v4')
    await t.send({ method, cache: 'no-store' }, signed(2))
    expect(await t.text({}, signed(1))).toBe('v6')
  })

  test('a PUT with a key of its own is cached', async () => {
    const t = setup({ strategy: 'cache-first', key: request => request.method + key(request) })
    expect([await t.text({ method: 'PUT' }), await t.text({ method: 'PUT' })]).toEqual(['v1', 'v1'])
  })

  test.each(['delete', 'PUT'])('a %s reaches a download under way', async how => {
    const t = setup({
      strategy: 'cache-first',
      key: request => (request.method === 'GET' ? key(request) : undefined),
    })
    const { origin } = t
    t.origin = async () => {
      t.origin = origin
      await (how === 'PUT'
        ? t.open().fetch(signed(2).url, { method: 'PUT' })
        : t.open().delete(signed(2).url))
      return new Response('outdated')
    }
    expect(await t.text({}, signed(1))).toBe('outdated')
    expect(await t.storedKeys()).toEqual([])
  })
})

test('a key that cannot read a GET fails neither delete nor a mutation', async () => {
  const t = setup({ strategy: 'cache-first', key: async request => (await request.json()).query })
  await t.send({ method: 'POST', body: '{"query":"a"}' })
  await t.send({ method: 'POST', body: '{}' })
  expect([await t.http.delete(URL_A), t.errors]).toEqual([1, []])
})

test.each([
  ['its fields', async request => String(new URLSearchParams(await request.formData()))],
  ['its text', request => request.text()],
])('a FormData POST to another origin hits, keyed by %s', async (_, key) => {
  const t = setup({ key })
  t.origin = () => disguise(new Response(`v${t.requests.length}`, { headers: FRESH }), { type: 'cors' })
  const post = query => {
    const body = new FormData()
    body.set('query', query)
    return t.text({ method: 'POST', body })
  }
  expect([await post('a'), await post('b'), await post('a')]).toEqual(['v1', 'v2', 'v1'])
})

describe('a response in German', () => {
  const ask = (t, languages, more) => t.text({ headers: { 'accept-language': languages, ...more } })
  const inLanguage = language => ({ ...FRESH, vary: 'Accept-Language, X-A', 'content-language': language })

  test.each([
    ['fr;q=0.5, DE;q=1.0', {}, true],
    ['de, en', {}, true],
    ['de', { 'x-a': '1' }, false],
    ['fr, de', {}, false],
    ['de-CH, de;q=0.9', {}, false],
    ['de;q=0', {}, false],
    ['*', {}, false],
  ])('answers %s with %j: %s', async (languages, more, answers) => {
    const t = setup()
    t.serve(inLanguage('de'))
    await ask(t, 'en, de')
    expect(await ask(t, languages, more)).toBe(answers ? 'v1' : 'v2')
  })

  test('is found when it is not the first variant', async () => {
    const t = setup()
    for (const language of ['en', 'de']) {
      t.serve(inLanguage(language))
      await ask(t, language)
    }
    expect(await ask(t, 'de, fr;q=0.1')).toBe('v2')
  })
})
