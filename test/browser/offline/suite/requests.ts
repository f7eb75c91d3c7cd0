import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { reply } from '../../../../scripts/browsers/index.js'
import { Host, manifestOf } from '../support/host.js'
import { eventually, release } from '../support/world.js'

const titled = title => `<title>${title}</title>`
const redirect = location => (_, response) => response.writeHead(308, { location }).end()

/** Asks for each key of `expected` in turn, and compares the answers with its values. */
async function expectAnswers(ask, expected) {
  const answers = {}
  for (const url of Object.keys(expected)) answers[url] = await ask(url)
  expect(answers).toEqual(expected)
}

export function requests(world) {
  const pages = () => release(1, { 'about.html': titled('about'), 'docs/index.html': titled('docs') })

  describe('a navigation', () => {
    test('gets a file by its directory or clean URL, else the fallback, unless denied', async () => {
      const options = () => ({ navigateFallbackDenylist: [/^\/admin/g, /[?&]raw\b/] })
      const tab = await world.start(pages(), { options })
      await expectAnswers(tab.visit, {
        '/about': 'about',
        '/about.html?utm_source=a&fbclid=b': 'about',
        '/about?utm_medium=c': 'about',
        '/docs/?utm_source=a': 'docs',
        '/about?page=2': 'release 1',
        '/users/jo.doe': 'release 1',
        '/admin': 'not found',
        '/admin/users': 'not found',
        '/users?raw': 'not found',
      })
      expect(world.host.takeRequests()).toEqual(['/admin', '/admin/users', '/users'])
      expect(await tab.read('/users/jo.doe')).toBe(404)
    })

    test("follows Workbox's other options", async () => {
      const options = () => ({
        navigateFallbackAllowlist: [/^\/app\//, /^\/$/],
        directoryIndex: null,
        cleanURLs: false,
        ignoreURLParametersMatching: [/^ref$/],
        urlManipulation: ({ url }) => (url.pathname === '/team' ? [new URL('/about.html', url)] : []),
      })
      const tab = await world.start(pages(), { options })
      await expectAnswers(tab.visit, {
        '/app/1': 'release 1',
        '/team': 'about',
        '/about.html?ref=a': 'about',
        '/about.html?utm_source=a': 'about',
        '/about': 'not found',
        '/docs/': 'docs',
      })
      expect(world.host.takeRequests()).toEqual(['/about', '/about.html', '/docs/'])
    })

    test('works for a page that the host redirects, or that varies by everything', async () => {
      const { host } = world
      host.routes = {
        '/index.html': redirect('/'),
        '/about.html': redirect('/about'),
        '/about': reply('text/html', titled('about')),
        '/docs/index.html': reply('text/html', titled('docs'), { vary: '*' }),
      }
      const tab = await world.start(pages())
      host.down = true
      await expectAnswers(tab.visit, { '/about': 'about', '/docs/': 'docs', '/deep': 'release 1' })
      host.down = false
      await tab.deleteCaches()
      expect(await tab.visit('/deep')).toBe('release 1')
    })
  })

  describe('a file', () => {
    test('is found however the manifest and the page spell it', async () => {
      const names = ['a b.txt', 'é.txt', '[id].txt', 'a@2x.txt', '100%.txt', 'c#.txt', "it's+.txt", 'a|^.txt']
      const files = release(1, Object.fromEntries([...names, 'x y.txt', 'q.txt'].map(name => [name, name])))
      const manifest = [
        ...manifestOf(files).filter(({ url }) => !['x y.txt', 'q.txt', 'same.css'].includes(url)),
        'x%20y.txt',
        { url: './x y.txt', revision: null },
        { url: '/q.txt?v=a b', revision: "it's 1" },
        `${world.host.origin}/same.css#top`,
        { url: 'assets/lazy-1.js' },
      ]
      const tab = await world.start(files, { manifest })
      world.host.down = true
      await expectAnswers(tab.read, {
        ...Object.fromEntries(names.map(name => [`/${encodeURIComponent(name)}`, name])),
        '/[id].txt': '[id].txt',
        '/a@2x.txt': 'a@2x.txt',
        '/%c3%a9.txt': 'é.txt',
        '/100%.txt': '100%.txt',
        '/x y.txt#end': 'x y.txt',
        '/q.txt?v=a+b': 'q.txt',
        '/q.txt': 'no answer',
        '/same.css': 'body {}',
      })
    })

    test('may have a name on disk that reads as a query, a fragment or a scheme', async () => {
      const names = [
        'Why?.txt',
        'How? So.txt',
        'Who?/a.txt',
        'C#/a.txt',
        '#1 v1.2#b.txt',
        'Help:a.txt',
        '9% é.txt',
      ]
      const tab = await world.start(release(1, Object.fromEntries(names.map(name => [name, name]))))
      world.host.down = true
      const linkTo = name => `/${name.split('/').map(encodeURIComponent).join('/')}`
      await expectAnswers(tab.read, {
        ...Object.fromEntries(names.map(name => [linkTo(name), name])),
        '/9% é.txt': '9% é.txt',
      })
    })

    test('may come with a status text that scripts cannot set', async () => {
      const head = 'HTTP/1.1 200 O\x01K\r\nconnection: close\r\ncontent-length: 3\r\n\r\n'
      world.host.routes = {
        '/odd.txt': request => request.socket.end(`${head}odd`),
        '/to.txt': redirect('/odd.txt'),
      }
      const tab = await world.start(release(1, { 'odd.txt': '', 'to.txt': '' }))
      world.host.down = true
      expect(await tab.read('/to.txt')).toBe('odd')
      expect(await tab.read('/odd.txt', { method: 'HEAD' })).toBe('')
      expect(await tab.read('/odd.txt', { headers: { range: 'bytes=0-0,2-2' } })).toBe('odd')
    })

    test('may be on another origin', async ({ onTestFinished }) => {
      const cdn = await Host.start()
      onTestFinished(() => cdn.close())
      cdn.headers['access-control-allow-origin'] = '*'
      cdn.publish({ 'lib.js': 'globalThis.lib = 7' })
      const src = `${cdn.origin}/lib.js`
      const tab = await world.start(release(1), { manifest: [...manifestOf(release(1)), src] })
      cdn.down = true
      await tab.run(
        src => void document.body.append(Object.assign(document.createElement('script'), { src })),
        src,
      )
      await eventually(() => tab.run(() => globalThis.lib)).toBe(7)
    })

    test('answers HEAD and ranges, even if it came compressed', async () => {
      const headers = { 'content-encoding': 'gzip', etag: '"1"' }
      world.host.routes['/digits.txt'] = reply('text/plain', gzipSync('0123456789'), headers)
      const tab = await world.start(release(1, { 'digits.txt': '' }))
      world.host.down = true
      const ask = init =>
        tab.run(async init => {
          const response = await fetch('/digits.txt', init)
          return [response.status, response.headers.get('content-range'), await response.text()]
        }, init)
      expect(await ask({ method: 'HEAD' })).toEqual([200, null, ''])
      await expectAnswers(range => ask({ headers: { range } }), {
        'bytes=2-4': [206, 'bytes 2-4/10', '234'],
        'bytes=7-': [206, 'bytes 7-9/10', '789'],
        'bytes=-2': [206, 'bytes 8-9/10', '89'],
        'bytes=10-': [416, 'bytes */10', ''],
        'bytes=0-0,5-6': [200, null, '0123456789'],
        'lines=1-2': [200, null, '0123456789'],
      })
      await expectAnswers(version => ask({ headers: { range: 'bytes=0-0', 'if-range': version } }), {
        '"1"': [206, 'bytes 0-0/10', '0'],
        '"2"': [200, null, '0123456789'],
      })
    })
  })

  describe('a route', () => {
    test('sends what it matches to its cache, with its policy', async () => {
      const { host } = world
      const options = () => {
        const cache = createHttpCache({ name: 'api', strategy: 'network-first' })
        return {
          navigateFallbackDenylist: [/^\/blog/],
          routes: [
            { match: ({ url }) => url.pathname === '/api/once', cache, policy: { strategy: 'cache-first' } },
            { match: /\/api\//g, cache },
            { match: '/exact', cache },
            { match: /\/blog\//, cache, policy: { fallback: '/offline.html' } },
          ],
        }
      }
      const paths = ['/api/once', '/api/each', '/exact', '/other']
      let answers = 0
      for (const path of paths) host.routes[path] = (...args) => reply('text/plain', `${++answers}`)(...args)
      const tab = await world.start(release(1, { 'offline.html': titled('offline') }), { options })

      await expectAnswers(tab.read, { '/api/once': '1', '/api/each': '2', '/exact': '3', '/other': '4' })
      await expectAnswers(tab.read, { '/api/once': '1', '/api/each': '5' })
      host.down = true
      await eventually(() => tab.read('/api/each')).toBe('5')
      await expectAnswers(tab.read, { '/api/once': '1', '/exact': '3', '/other': 'no answer' })
      expect(await tab.visit('/blog/1')).toBe('offline')
    })

    test('that takes writes lets them invalidate what is stored', async () => {
      const options = () => {
        const cache = createHttpCache({ name: 'api', strategy: 'cache-first' })
        return { routes: [{ match: /\/api\//, cache, method: ['GET', 'put'] }] }
      }
      let writes = 0
      world.host.routes['/api/doc'] = (request, response) => {
        if (request.method !== 'GET') writes++
        reply('text/plain', `${writes}`)(request, response)
      }
      const tab = await world.start(release(1), { options })
      expect(await tab.read('/api/doc')).toBe('0')
      await tab.read('/api/doc', { method: 'POST' })
      expect(await tab.read('/api/doc')).toBe('0')
      await tab.read('/api/doc', { method: 'PUT' })
      expect(await tab.read('/api/doc')).toBe('2')
    })
  })

  test('what matches nothing is left to the browser, as are event streams and uploads', async () => {
    const { host } = world
    const options = () => ({ routes: [{ match: /\/api\//, cache: createHttpCache({ name: 'api' }) }] })
    // A later listener hears only of the requests that nobody has answered.
    const setup = offline => {
      const left = []
      addEventListener('fetch', event => {
        const url = new URL(event.request.url)
        if (url.pathname === '/left') event.respondWith(new Response(left.splice(0).join()))
        else if (url.pathname === '/alias') event.respondWith(offline.matchPrecache('plain.js'))
        else if (url.origin === location.origin || url.hostname === 'localhost') left.push(url.pathname)
      })
    }
    host.routes['/api/events'] = (_, response) =>
      response.writeHead(200, { 'content-type': 'text/event-stream' }).write('data: hello\n\n')
    host.routes['/api/upload'] = (request, response) => request.resume().on('end', () => response.end())
    const tab = await world.start(release(1), { options, setup })
    await tab.read('/left')

    await tab.read('/api/data')
    await tab.read('/plain.js')
    await tab.read('/plain.js', { method: 'POST' })
    await tab.read('/unknown.js')
    await tab.read(`${host.origin.replace('127.0.0.1', 'localhost')}/api/elsewhere`)
    const event = await tab.run(async () => {
      const source = new EventSource('/api/events')
      return new Promise(resolve => (source.onmessage = ({ data }) => resolve(data))).finally(() =>
        source.close(),
      )
    })
    const uploaded = await tab.run(async () => {
      const request = new XMLHttpRequest()
      let loaded = 0
      request.upload.onprogress = event => (loaded = event.loaded)
      request.open('POST', '/api/upload')
      request.send('x'.repeat(100_000))
      await new Promise(resolve => (request.onloadend = resolve))
      return loaded
    })
    expect([event, uploaded]).toEqual(['hello', 100_000])
    expect(await tab.read('/left')).toBe('/plain.js,/unknown.js,/api/elsewhere,/api/events,/api/upload')
    expect(await tab.read('/alias')).toBe('// plain 1')

    if (world.engine !== 'chromium') return
    await world.stopWorkers(tab)
    await tab.read('/rpc/call')
    expect(await tab.read('/left')).toBe('/rpc/call')
  })
}
