import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import {
  CORS,
  eventually,
  FRESH,
  get,
  imageWidth,
  NETWORK_ERROR,
  openCache,
  storedKeys,
  SVG,
  untilStored,
} from '../support.js'

export function responses(site) {
  test.each([204, 205])('a %d is stored and replayed with no body', async status => {
    site.route('/empty', FRESH, { status, body: '' })
    const page = await site.controlled()
    for (const tier of ['network', 'memory'])
      expect(await get(page, '/empty')).toMatchObject({ status, tier, text: '' })
  })

  test.each([1000, 300_000])(
    '%d gzipped bytes replay decoded, whole and in ranges, from disk too',
    async size => {
      const text = '0123456789'.repeat(size / 10)
      const body = gzipSync(text)
      const route = site.route(
        '/zip',
        { ...FRESH, 'content-encoding': 'gzip', 'content-length': body.length },
        { body },
      )
      const page = await site.controlled()
      expect((await get(page, '/zip')).text).toBe(text)
      const hit = await get(page, '/zip')
      expect(hit).toMatchObject({ text, tier: 'memory', headers: { 'content-length': String(size) } })
      expect(hit.headers).not.toHaveProperty('content-encoding')

      await untilStored(page, '/zip')
      await site.lab.restart()
      const again = await site.open()
      expect(await get(again, '/zip', { headers: { range: 'bytes=-3' } })).toMatchObject({
        status: 206,
        text: '789',
        tier: 'disk',
        headers: { 'content-range': `bytes ${size - 3}-${size - 1}/${size}` },
      })
      expect((await get(again, '/zip', { headers: { range: `bytes=${size}-` } })).status).toBe(416)
      expect(route.requests).toHaveLength(1)
    },
  )

  test('a coding that the browser did not undo, and an odd status text, are replayed', async () => {
    site.server.routes['/odd'] = ({ socket }) =>
      socket.end(
        'HTTP/1.1 200 O\x01K\r\nCache-Control: max-age=99\r\nContent-Encoding: custom\r\n' +
          'Content-Range: bytes 0-0/9\r\nContent-Length: 1\r\nConnection: close\r\n\r\nx',
      )
    const page = await site.controlled()
    const headers = { 'content-encoding': 'custom', 'content-range': 'bytes 0-0/9' }
    for (const tier of ['network', 'memory'])
      expect(await get(page, '/odd')).toMatchObject({ tier, text: 'x', headers })
  })

  describe("the browser's own cache", () => {
    test('hides no revalidation, and the server is not sent no-cache', async () => {
      const route = site.route('/data', { ...FRESH, etag: '"1"' })
      const page = await site.open()
      await get(page, '/data')
      await page.run(() => install({ strategy: 'network-first' }))
      expect(await get(page, '/data')).toMatchObject({ text: 'v2', tier: 'network' })
      expect(await get(page, '/data')).toMatchObject({ status: 200, text: 'v2', tier: 'revalidated' })
      expect(route.requests[2]).toMatchObject({ 'if-none-match': '"1"', 'cache-control': 'max-age=0' })
    })

    test('does not double the age', async () => {
      site.route('/data', { ...FRESH, age: '400', date: new Date(Date.now() - 400_000).toUTCString() })
      const page = await site.open()
      await get(page, '/data')
      await page.run(() => install({}))
      await get(page, '/data')
      const { tier, headers } = await get(page, '/data')
      expect([tier, Math.floor(headers.age / 100)]).toEqual(['memory', 4])
    })

    test("an image's no-cors request is revalidated too", async () => {
      const headers = { 'content-type': 'image/svg+xml', 'cache-control': 'no-cache', etag: '"1"' }
      const route = site.route('/a.svg', headers, { body: SVG })
      const page = await site.controlled()
      expect(await imageWidth(page, '/a.svg')).toBe(7)
      expect(await imageWidth(page, '/a.svg')).toBe(7)
      expect(route.requests.map(request => request['if-none-match'])).toEqual([undefined, '"1"'])
      expect(route.requests[1].referer).toBe(`${site.server.origin}/blank`)
    })
  })

  describe('across origins', () => {
    test('a keyed FormData POST hits', async () => {
      const other = await site.otherOrigin()
      site.route('/search', { ...CORS, ...FRESH }, {}, other)
      const page = await site.open()
      const texts = await page.run(async url => {
        const http = createHttpCache({
          name: 'site',
          key: async request => (await request.formData()).get('query'),
        })
        const post = async query => {
          const body = new FormData()
          body.set('query', query)
          return (await http.fetch(url, { method: 'POST', body })).text()
        }
        return [await post('a'), await post('b'), await post('a')]
      }, `${other.origin}/search`)
      expect(texts).toEqual(['v1', 'v2', 'v1'])
    })

    test.each([
      ['a service worker', 'hidden'],
      ['a service worker', 'exposed'],
      ['a page', 'exposed'],
    ])('%s revalidates with no preflight, the ETag being %s', async (where, etag) => {
      const other = await site.otherOrigin()
      const expose = etag === 'exposed' ? { 'access-control-expose-headers': '*' } : {}
      const headers = {
        ...CORS,
        ...expose,
        ...FRESH,
        etag: '"1"',
        'last-modified': new Date(0).toUTCString(),
      }
      const route = site.route('/data', headers, {}, other)
      const options = { strategy: 'network-first' }
      const page = await (where === 'a page' ? site.open() : site.controlled(options))
      if (where === 'a page') await openCache(page, options)
      const read = () =>
        page.run(url => summarise((globalThis.http ?? self).fetch(url)), `${other.origin}/data`)

      for (let i = 0; i < 2; i++) expect(await read()).toMatchObject({ status: 200, text: 'v1' })
      expect(route.requests.map(each => [each.method, each['if-none-match']])).toEqual([
        ['GET', undefined],
        ['GET', '"1"'],
      ])
      await other.close()
      expect(await read()).toMatchObject({ text: 'v1', tier: 'memory' })
    })

    test('a hidden Vary and a hidden Content-Encoding give no wrong answer', async () => {
      const other = await site.otherOrigin()
      other.routes['/greeting'] = (request, response) => {
        const body = gzipSync(request.headers['accept-language'])
        const headers = { vary: 'accept-language', 'content-encoding': 'gzip', 'content-length': body.length }
        response.writeHead(200, { ...CORS, ...FRESH, ...headers }).end(body)
      }
      const page = await site.controlled()
      for (const tier of ['network', 'memory']) {
        for (const text of ['en', 'de']) {
          const response = await get(page, `${other.origin}/greeting`, {
            headers: { 'accept-language': text },
          })
          expect(response).toMatchObject({ text, tier })
          expect(response.headers).not.toHaveProperty('vary')
        }
      }
    })

    test('a stored resource that now redirects to another origin still loads', async () => {
      const other = await site.otherOrigin()
      const moved = site.route('/data', CORS, { body: 'moved' }, other)
      site.route('/data', { 'cache-control': 'no-cache', etag: '"1"' })
      const page = await site.controlled()
      await get(page, '/data')
      site.route('/data', { location: `${other.origin}/data` }, { status: 307 })
      expect((await get(page, '/data')).text).toBe('moved')
      expect(moved.requests.map(request => request.method)).toEqual(['GET'])
    })

    test.for(['cors', 'no-cors'])(
      "a redirect that now leads to another origin's login ends stale-while-revalidate, in %s mode",
      async mode => {
        const other = await site.otherOrigin()
        site.route('/login', { 'content-type': 'text/html' }, {}, other)
        const redirectTo = location => site.route('/data', { location }, { status: 302 })
        redirectTo('/data/1')
        site.route('/data/1', {}, { body: 'old' })
        const page = await site.controlled({ strategy: 'stale-while-revalidate' })
        await get(page, '/data', { mode })
        await untilStored(page, '/data')

        redirectTo(`${other.origin}/login`)
        expect((await get(page, '/data', { mode })).text).toBe('old')
        await eventually(() => page.run(() => http.cache.list())).toMatchObject([{ stale: true }])
        site.route('/data', {}, { body: 'new' })
        expect((await get(page, '/data', { mode })).text).toBe('new')
      },
    )

    test('a stored copy does not let a same-origin request across', async () => {
      const other = await site.otherOrigin()
      site.route('/data', { ...CORS, ...FRESH }, {}, other)
      const page = await site.controlled({ shell: [`${other.origin}/data`] })
      await expect(get(page, `${other.origin}/data`, { mode: 'same-origin' })).rejects.toMatchObject(
        NETWORK_ERROR,
      )
    })
  })

  describe('bodies', () => {
    const readFirstChunk = (page, url) =>
      page.run(async url => {
        globalThis.reader = (await fetch(url)).body.getReader()
        return new TextDecoder().decode((await reader.read()).value)
      }, url)

    test('a miss streams to the page, and is stored when it ends', async () => {
      const responses = site.manualRoute('/slow')
      const page = await site.controlled()
      expect(await readFirstChunk(page, '/slow')).toBe('first')
      responses[0].end(' last')
      await untilStored(page, '/slow')
      expect(await get(page, '/slow')).toMatchObject({ text: 'first last', tier: 'memory' })
    })

    // To WebKitGTK's own `fetch`, a chunked body that is cut off looks complete.
    test.each([{ 'content-length': '100' }, ...(site.engine === 'webkit' ? [] : [{}])])(
      'one cut off (%j) fails the page, and is not stored',
      async headers => {
        const responses = site.manualRoute('/cut', headers)
        const page = await site.controlled()
        await readFirstChunk(page, '/cut')
        responses[0].destroy()
        await expect(page.run(() => reader.read())).rejects.toMatchObject(NETWORK_ERROR)
        site.route('/cut', FRESH, { body: 'whole' })
        expect(await get(page, '/cut')).toMatchObject({ text: 'whole', tier: 'network' })
      },
    )

    test('an endless one passes through, and its connection closes when the page cancels', async () => {
      let closed = false
      site.server.routes['/endless'] = (_, response) => {
        const chunk = Buffer.alloc(65_536)
        response.writeHead(200, FRESH).on('close', () => (closed = true))
        // WebKit takes in all that is sent, whether or not a script reads it.
        let left = 400
        response.on('drain', () => left-- > 0 && response.write(chunk)).write(chunk)
      }
      const page = await site.controlled({ maxBodyBytes: 100_000 })
      await page.run(async () => {
        const reader = (await fetch('/endless')).body.getReader()
        for (let size = 0; size < 20e6;) size += (await reader.read()).value.length
        await reader.cancel()
      })
      await eventually(() => closed).toBe(true)
      expect(await storedKeys(page)).toEqual([])
    })

    test('a clear from the page during a streaming miss wins', async () => {
      const responses = site.manualRoute('/private')
      const page = await site.controlled()
      await readFirstChunk(page, '/private')
      await openCache(page)
      await page.run(() => http.clear())
      responses[0].end()
      await page.run(async () => {
        while (!(await reader.read()).done);
      })
      site.route('/private', FRESH, { body: 'next user' })
      expect((await get(page, '/private')).text).toBe('next user')
    })
  })
}
