import { describe, expect, test } from 'vitest'
import { eventually, FRESH, hold, HTML, openCache, untilStored, useSite } from './support.js'

const site = useSite()

async function visit(page, path) {
  await page.goto(new URL(path, site.server.origin).href)
  return page.evaluate(() => `${location.pathname} ${document.body.innerText}`)
}

test.each(['http', 'cache-first', 'network-first'])(
  'under %s, a prefetched shell opens with the server down, after a browser restart',
  async strategy => {
    site.route('/shell', HTML, { body: '<body><script src="/shell.js"></script>' })
    site.route(
      '/shell.js',
      { 'content-type': 'text/javascript' },
      { body: 'document.body.append("it runs")' },
    )
    site.route('/offline', HTML, { body: 'sorry' })
    await site.controlled({ strategy, shell: ['/shell', '/shell.js', '/offline'], fallback: '/offline' })
    await site.server.close()
    await site.browser.restart()

    const page = await site.browser.context.newPage()
    expect(await visit(page, '/shell')).toBe('/shell it runs')
    await page.reload()
    expect(await page.innerText('body')).toBe('it runs')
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
      await page.evaluate(() => summarise(fetch('/docs')))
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
    const tab = await site.open('/user')
    expect(await tab.title()).toBe('part')
    await untilStored(page, '/v1/part.js')
    await visit(tab, '/user')
    expect(await tab.title()).toBe('part')
    await site.server.close()
    await visit(tab, '/user')
    expect(await tab.title()).toBe('part')
  })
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
    await page.evaluate(() => void http.on('update', ({ replaced }) => (globalThis.replaced ||= replaced)))
    const tab = await site.open('/doc')
    const release = hold(route)
    expect(await visit(tab, '/doc')).toBe('/doc v1')
    release()
    await eventually(() => page.evaluate(() => globalThis.replaced)).toBe(true)
    expect(preloaded(route)).toEqual([true, true])
    expect(await visit(tab, '/doc')).toBe('/doc v2')
  })
})

test.each([false, true])(
  "the browser's cache does not hide a page's revalidation (preload: %s)",
  async preload => {
    const route = site.route('/doc', { ...HTML, ...FRESH }, { body: 'old' })
    const page = await site.controlled({ strategy: 'network-first', preload })
    expect(await visit(page, '/doc')).toBe('/doc old')
    for (route.body of ['new', 'newer']) {
      await visit(page, '/')
      expect(await visit(page, '/doc')).toBe(`/doc ${route.body}`)
    }
  },
)

test('a navigation from another site does not gain SameSite=Strict cookies', async () => {
  const route = site.route('/doc', HTML)
  const page = await site.controlled({ strategy: 'network-first' })
  await page.evaluate(() => (document.cookie = 'strict=1; SameSite=Strict'))
  await visit(page, '/doc')
  const other = await site.otherOrigin()
  site.route('/', HTML, { body: `<a href="${site.server.origin}/doc">go</a>` }, other)
  await page.goto(`http://localhost:${other.port}/`)
  await page.click('a')
  await page.waitForURL('**/doc')
  expect(route.requests.map(request => request.cookie)).toEqual(['strict=1', undefined])
})

test('a form that posts to its own page invalidates it', async () => {
  const form = text => `<form method="post"><input type="submit" value=""></form>${text}`
  const route = site.route('/form', { ...HTML, ...FRESH }, { body: form('before') })
  const page = await site.controlled()
  await visit(page, '/form')
  route.body = form('after')
  await page.click('input')
  await page.getByText('after').waitFor()
  await visit(page, '/')
  expect(await visit(page, '/form')).toContain('after')
  expect(route.requests.map(request => request.method).slice(0, 3)).toEqual(['GET', 'POST', 'GET'])
})
