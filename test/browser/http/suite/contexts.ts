import { expect, test } from 'vitest'
import {
  eventually,
  FRESH,
  get,
  hold,
  HTML,
  NETWORK_ERROR,
  openCache,
  storedKeys,
  untilStored,
} from '../support.js'

export function contexts(site) {
  const waitingLocks = page => page.run(async () => (await navigator.locks.query()).pending.length)

  test.each(['http', 'network-first'])(
    'under %s, three tabs and the worker make one request',
    async strategy => {
      const route = site.route('/data', FRESH)
      const controlled = await site.controlled({ strategy })
      const tabs = [await site.open(), await site.open(), await site.open()]
      for (const tab of tabs) await openCache(tab, { strategy })
      const release = hold(route)
      const results = Promise.all([
        get(controlled, '/data'),
        ...tabs.map(tab => tab.run(() => summarise(http.fetch('/data')))),
      ])
      await eventually(() => waitingLocks(controlled)).toBe(3)
      release()
      expect((await results).map(({ text }) => text)).toEqual(['v1', 'v1', 'v1', 'v1'])
      expect(route.requests).toHaveLength(1)
    },
  )

  test('tabs that want different variants each get their own', async () => {
    const route = site.route('/data', { ...FRESH, vary: 'x-lang' })
    const tabs = [await site.open(), await site.open()]
    for (const tab of tabs) await openCache(tab)
    const ask = (tab, lang) =>
      tab.run(async lang => (await http.fetch('/data', { headers: { 'x-lang': lang } })).text(), lang)
    const release = hold(route)
    const results = Promise.all([ask(tabs[0], 'en'), ask(tabs[1], 'de')])
    await eventually(() => waitingLocks(tabs[0])).toBe(1)
    release()
    const [en, de] = await results
    expect(en).not.toBe(de)
    expect([await ask(tabs[1], 'en'), await ask(tabs[0], 'de')]).toEqual([en, de])
    expect(route.requests).toHaveLength(2)
  })

  test("a page's request does not wait for its own lock in the worker, even across origins", async () => {
    const other = await site.otherOrigin()
    site.route('/data', { ...FRESH, 'access-control-allow-origin': '*' }, {}, other)
    site.route('/data', FRESH)
    const page = await site.controlled({ lockTimeout: 1e9 })
    await openCache(page)
    const urls = ['/data', `${other.origin}/data`]
    await page.run(urls => http.prefetch(urls), urls)
    for (const url of urls) expect(await get(page, url)).toMatchObject({ text: 'v1', tier: 'disk' })
  })

  test("a page's opted-in POST is stored through a worker with the same key", async () => {
    const route = site.route('/graphql', FRESH)
    const page = await site.controlled({ cachePosts: true })
    const texts = await page.run(async () => {
      const http = createHttpCache({ name: 'site', key: request => request.text() })
      const post = async body => (await http.fetch('/graphql', { method: 'POST', body })).text()
      return [await post('a'), await post('b'), await post('a'), await post('b')]
    })
    expect(texts).toEqual(['v1', 'v2', 'v1', 'v2'])
    expect(route.requests).toHaveLength(2)
  })

  test("a logout in one tab stops another's prefetch", async () => {
    const routes = ['/1', '/2'].map(path => site.route(path, FRESH))
    const tabs = [await site.open(), await site.open()]
    for (const tab of tabs) await openCache(tab, { scope: 'ann' })
    const release = hold(routes[0])
    const failure = tabs[0].run(() => http.prefetch(['/1', '/2'], { concurrency: 1 }).catch(String))
    await eventually(() => routes[0].requests.length).toBe(1)
    await tabs[1].run(() => http.deleteByScope('ann'))
    release()
    expect(await failure).toContain('2 of 2')
    expect(await storedKeys(tabs[1])).toEqual([])
  })

  test('a page hears of what the worker stores, and can delete it', async () => {
    const route = site.route('/data', {}, { body: 'old' })
    const page = await site.controlled({ strategy: 'stale-while-revalidate' })
    await openCache(page)
    await page.run(() => {
      globalThis.updates = []
      http.on('update', update => updates.push(update))
    })
    await get(page, '/data')
    await eventually(() => page.run(() => updates.length)).toBe(1)
    route.body = 'new'
    expect((await get(page, '/data')).text).toBe('old')
    const update = { url: `${site.server.origin}/data`, source: 'remote' }
    await eventually(() => page.run(() => updates)).toEqual([
      { ...update, replaced: false },
      { ...update, replaced: true },
    ])

    await site.server.close()
    expect(await page.run(() => http.delete('/data'))).toBe(1)
    await eventually(() => get(page, '/data').catch(error => error)).toMatchObject(NETWORK_ERROR)
  })

  test('a deploy that answers 404 or 500 replaces no asset', async () => {
    const route = site.route('/asset.js')
    const page = await site.controlled({ strategy: 'cache-first', ttl: 0 })
    await get(page, '/asset.js')
    for (route.status of [404, 500])
      expect(await get(page, '/asset.js')).toMatchObject({ status: 200, text: 'v1' })
    expect(route.requests).toHaveLength(3)
  })

  test("a portal's page does not replace a script", async () => {
    const script = site.route(
      '/app.js',
      { 'content-type': 'text/javascript' },
      { body: 'document.body.append("runs")' },
    )
    site.route('/app', HTML, { body: '<body><script src="/app.js"></script>' })
    const page = await site.controlled({ strategy: 'network-first' })
    expect(await site.visit(page, '/app')).toBe('/app runs')
    const portal = site.route('/app.js', HTML, { body: '<h1>Log in</h1>' })
    expect(await site.visit(page, '/app')).toBe('/app runs')
    expect([script.requests.length, portal.requests.length]).toEqual([1, 1])
    await site.server.close()
    expect(await site.visit(page, '/app')).toBe('/app runs')
  })

  test('responses stay with their Authorization, and Vary: Cookie is not stored without a scope', async () => {
    site.route('/me', FRESH)
    site.route('/by-cookie', { ...FRESH, vary: 'Cookie' })
    const page = await site.controlled()
    const as = async authorization => (await get(page, '/me', { headers: { authorization } })).text
    expect([await as('ann'), await as('bo'), await as('ann'), (await get(page, '/me')).text]).toEqual([
      'v1',
      'v2',
      'v1',
      'v3',
    ])
    for (const text of ['v1', 'v2']) expect((await get(page, '/by-cookie')).text).toBe(text)
    expect((await storedKeys(page)).join()).not.toMatch(/ann|by-cookie/)
  })

  // Only Chromium can be told that another host name is this machine.
  test.runIf(site.engine === 'chromium')(
    'it works on plain http, with no locks and no crypto.subtle',
    async () => {
      site.route('/me', FRESH)
      const origin = `http://plain.test:${site.server.port}`
      const page = await site.open(origin)
      expect(await page.run(() => [navigator.locks, crypto.subtle])).toEqual([undefined, undefined])
      await openCache(page, { scope: 'ann' })
      const read = () => page.run(() => summarise(http.fetch('/me', { headers: { authorization: 'x' } })))
      await read()
      expect(await read()).toMatchObject({ text: 'v1', tier: 'memory', type: 'basic', url: `${origin}/me` })
    },
  )

  test('handle serves as a Workbox route handler, and its refresh outlives the response', async () => {
    const routes = ['/function', '/object', '/policy'].map(path => site.route(path, FRESH))
    const page = await site.controlled({ workbox: true })
    for (const path of ['/function', '/object']) {
      for (const tier of ['network', 'memory'])
        expect(await get(page, path)).toMatchObject({ text: 'v1', tier })
    }
    await get(page, '/policy')
    await untilStored(page, '/policy')
    const release = hold(routes[2])
    expect((await get(page, '/policy')).text).toBe('v1')
    release()
    const stored = () => page.run(async () => (await http.fetch('/policy', { cache: 'force-cache' })).text())
    await eventually(stored).toBe('v2')
  })

  test.runIf(site.engine === 'chromium')(
    'a worker that is stopped mid-download stores nothing, and holds nobody up',
    async () => {
      site.server.routes['/slow'] = (_, response) => response.writeHead(200, FRESH).write('x'.repeat(5000))
      const page = await site.controlled({ lockTimeout: 1e9 })
      await page.run(async () => void (await fetch('/slow')))
      await site.lab.devtools.send(page, 'ServiceWorker.enable')
      await site.lab.devtools.send(page, 'ServiceWorker.stopAllWorkers')
      site.route('/slow', FRESH, { body: 'whole' })
      expect(await get(page, '/slow')).toMatchObject({ text: 'whole', tier: 'network' })
    },
  )
}
