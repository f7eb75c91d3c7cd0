import { describe, expect, test } from 'vitest'
import { eventually, FRESH, hold, HTML, openCache, untilStored } from '../support.js'

export function navigation(site) {
  const visit = (page, path) => site.visit(page, path)

  test.each(['http', 'network-first'])(
    'under %s, a prefetched shell opens with the server down, after a browser restart',
    async strategy => {
      site.route(
        '/shell',
        { ...HTML, vary: 'Accept-Language' },
        { body: '<body><script src="/shell.js"></script>' },
      )
      site.route(
        '/shell.js',
        { 'content-type': 'text/javascript' },
        { body: 'document.body.append("it runs")' },
      )
      site.route('/offline', HTML, { body: 'sorry' })
      await site.controlled({ strategy, shell: ['/shell', '/shell.js', '/offline'], fallback: '/offline' })
      await site.lab.restart()
      const page = await site.open()
      await site.server.close()

      expect(await visit(page, '/shell')).toBe('/shell it runs')
      const reloaded = await site.lab.visit(page, '/shell', async shell => {
        const before = shell.document
        shell.location.reload()
        await until(() => shell.document !== before && shell.document.readyState === 'complete')
        return shell.document.body.textContent
      })
      expect(reloaded).toBe('it runs')
      expect(await visit(page, '/never-seen')).toBe('/never-seen sorry')
    },
  )

  describe('through a redirect', () => {
    function redirect() {
      site.route('/docs', { location: '/docs/' }, { status: 302 })
      site.route('/docs/', { ...HTML, ...FRESH }, { body: 'docs' })
    }

    test.each(['http', 'cache-first', 'stale-while-revalidate'])(
      'under %s, every visit works',
      async strategy => {
        redirect()
        const page = await site.controlled({ strategy })
        await page.run(() => summarise(fetch('/docs')))
        for (let i = 0; i < 3; i++) expect(await visit(page, '/docs')).toBe('/docs/ docs')
      },
    )

    test('a prefetched one also works offline, and ends at the final URL', async () => {
      redirect()
      const page = await site.controlled({ strategy: 'cache-first', shell: ['/docs'] })
      await site.server.close()
      for (let i = 0; i < 2; i++) expect(await visit(page, '/docs')).toBe('/docs/ docs')
    })

    test('one that the server has since reversed does not loop', async () => {
      redirect()
      const page = await site.controlled({ strategy: 'cache-first', shell: ['/docs'] })
      site.route('/docs/', { location: '/docs' }, { status: 302 })
      site.route('/docs', HTML, { body: 'moved back' })
      expect(await visit(page, '/docs')).toBe('/docs moved back')
    })

    test("a module's relative imports resolve against its final URL, on a miss, on a hit and offline", async () => {
      const script = { 'content-type': 'text/javascript' }
      site.route('/lib', { location: '/v1/lib.js' }, { status: 302 })
      site.route('/v1/lib.js', script, { body: 'export { default } from "./part.js"' })
      site.route('/v1/part.js', script, { body: 'export default "part"' })
      site.route('/user', HTML, {
        body: '<script type="module">import x from "/lib"; document.title = x</script>',
      })
      const page = await site.controlled({ strategy: 'cache-first' })
      const title = () => site.lab.visit(page, '/user', ({ document }) => until(() => document.title))
      expect(await title()).toBe('part')
      await untilStored(page, '/v1/part.js')
      expect(await title()).toBe('part')
      await site.server.close()
      expect(await title()).toBe('part')
    })
  })

  test.each([
    ['a redirect to a login', { location: '/login' }, 302, '/login log in'],
    ['a 401', HTML, 401, '/doc no'],
  ])(
    'under stale-while-revalidate, %s shows at the visit after the refresh',
    async (_, headers, status, shown) => {
      site.route('/doc', HTML)
      site.route('/login', HTML, { body: 'log in' })
      const page = await site.controlled({ strategy: 'stale-while-revalidate' })
      await visit(page, '/doc')
      site.route('/doc', headers, { status, body: 'no' })
      expect(await visit(page, '/doc')).toBe('/doc v1')
      await openCache(page)
      await eventually(() => page.run(() => http.cache.list())).toMatchObject([{ stale: true }])
      expect(await visit(page, '/doc')).toBe(shown)
    },
  )

  test('a page that listens only after its own refresh still hears of it', async () => {
    const route = site.route('/doc', HTML, { body: '<script src="/page.js"></script>old' })
    const page = await site.controlled({ strategy: 'stale-while-revalidate' })
    await visit(page, '/doc')
    route.body = 'new'
    await openCache(page)
    await page.run(() => void http.on('update', ({ replaced }) => (globalThis.refreshed ||= replaced)))
    const heard = await site.lab.visit(page, '/doc', async stale => {
      await until(() => globalThis.refreshed)
      const late = stale.createHttpCache({ name: 'site' })
      const update = await new Promise(resolve =>
        late.on('update', resolve, { since: stale.performance.timeOrigin }),
      )
      return [stale.document.body.textContent, update.url, update.replaced]
    })
    expect(heard).toEqual(['old', `${site.server.origin}/doc`, true])
  })

  describe('navigation preload', () => {
    const preloaded = route => route.requests.map(request => 'service-worker-navigation-preload' in request)

    test('is the only request of a miss, and is stored', async () => {
      const route = site.route('/doc', HTML)
      const page = await site.controlled({ strategy: 'network-first', preload: true })
      expect(await visit(page, '/doc')).toBe('/doc v1')
      expect(preloaded(route)).toEqual([true])
      await site.server.close()
      expect(await visit(page, '/doc')).toBe('/doc v1')
    })

    test('is the refresh behind a stale page', async () => {
      const route = site.route('/doc', HTML)
      const page = await site.controlled({ strategy: 'stale-while-revalidate', preload: true })
      await openCache(page)
      await page.run(() => void http.on('update', ({ replaced }) => (globalThis.replaced ||= replaced)))
      await visit(page, '/doc')
      const release = hold(route)
      expect(await visit(page, '/doc')).toBe('/doc v1')
      release()
      await eventually(() => page.run(() => globalThis.replaced)).toBe(true)
      // WebKit cancels the preload once the page has its answer, so another request follows.
      const expected = site.engine === 'webkit' ? [true, true, false] : [true, true]
      expect(preloaded(route)).toEqual(expected)
      expect(await visit(page, '/doc')).toBe(`/doc v${expected.length}`)
    })
  })

  // WebKit shows a fresh page from its memory, and does not ask the worker.
  test.skipIf(site.engine === 'webkit').each([false, true])(
    "the browser's cache does not hide a page's revalidation (preload: %s)",
    async preload => {
      const route = site.route('/doc', { ...HTML, ...FRESH }, { body: 'old' })
      const page = await site.controlled({ strategy: 'network-first', preload })
      expect(await visit(page, '/doc')).toBe('/doc old')
      for (route.body of ['new', 'newer']) {
        expect(await visit(page, '/doc')).toBe(`/doc ${route.body}`)
      }
    },
  )

  test('a navigation from another site does not gain SameSite=Strict cookies', async () => {
    const route = site.route('/doc', HTML)
    const page = await site.controlled({ strategy: 'network-first' })
    await page.run(() => (document.cookie = 'strict=1; SameSite=Strict'))
    await visit(page, '/doc')
    const other = await site.otherOrigin()
    site.route('/', HTML, { body: `<script>location = '${site.server.origin}/doc'</script>` }, other)
    await page.run(url => void (globalThis.away = open(url)), `http://localhost:${other.port}/`)
    await eventually(() => route.requests.length).toBe(2)
    await page.run(() => away.close())
    expect(route.requests.map(request => request.cookie)).toEqual(['strict=1', undefined])
  })

  test('a form that posts to its own page invalidates it', async () => {
    const form = text => `<form method="post"><input type="submit" value=""></form>${text}`
    const route = site.route('/form', { ...HTML, ...FRESH }, { body: form('before') })
    const page = await site.controlled()
    await visit(page, '/form')
    route.body = form('after')
    await site.lab.visit(page, '/form', async opened => {
      opened.document.querySelector('input').click()
      await until(() => opened.document.body?.textContent.includes('after'))
    })
    expect(await visit(page, '/form')).toContain('after')
    expect(route.requests.map(request => request.method).slice(0, 3)).toEqual(['GET', 'POST', 'GET'])
  })
}
