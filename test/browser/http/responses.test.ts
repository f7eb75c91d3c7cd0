import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { eventually, FRESH, get, openCache, storedKeys, untilStored, useSite } from './support.js'

const site = useSite()
const CORS = { 'access-control-allow-origin': '*' }
const SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="7" height="7"/>'

const imageWidth = (page, src) =>
  page.evaluate(async src => {
    const image = Object.assign(new Image(), { src })
    await image.decode()
    return image.naturalWidth
  }, src)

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

    await site.browser.restart()
    const again = await site.open('/')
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

test.each(['cache-first', 'network-first'])(
  'under %s, prefetched audio plays and seeks offline',
  async strategy => {
    const seconds = 600
    const wav = Buffer.alloc(44 + 8000 * seconds, 128)
    wav.write('RIFF....WAVEfmt ')
    wav.writeUInt32LE(wav.length - 8, 4)
    for (const [i, word] of [16, 0x10001, 8000, 8000, 0x80001].entries()) wav.writeUInt32LE(word, 16 + 4 * i)
    wav.write('data', 36)
    wav.writeUInt32LE(wav.length - 44, 40)
    site.route('/sound.wav', { 'content-type': 'audio/wav', etag: '"1"' }, { body: wav })
    const page = await site.controlled({ strategy, shell: ['/sound.wav'] })
    await site.server.close()

    const statuses = new Set()
    page.on('response', response => statuses.add(response.status()))
    const reached = await page.evaluate(async () => {
      const audio = new Audio('/sound.wav')
      const event = name =>
        new Promise((resolve, reject) => Object.assign(audio, { [`on${name}`]: resolve, onerror: reject }))
      await event('loadedmetadata')
      audio.currentTime = 590
      await event('seeked')
      return [audio.duration, audio.currentTime]
    })
    expect(reached).toEqual([seconds, 590])
    expect([...statuses]).toEqual([206])
  },
)

describe("the browser's own cache", () => {
  test('hides no revalidation, and the server is not sent no-cache', async () => {
    const route = site.route('/data', { ...FRESH, etag: '"1"' })
    const page = await site.open('/')
    await get(page, '/data')
    await page.evaluate(() => install({ strategy: 'network-first' }))
    expect(await get(page, '/data')).toMatchObject({ text: 'v2', tier: 'network' })
    expect(await get(page, '/data')).toMatchObject({ status: 200, text: 'v2', tier: 'revalidated' })
    expect(route.requests[2]).toMatchObject({ 'if-none-match': '"1"', 'cache-control': 'max-age=0' })
  })

  test('does not double the age', async () => {
    site.route('/data', { ...FRESH, age: '400', date: new Date(Date.now() - 400_000).toUTCString() })
    const page = await site.open('/')
    await get(page, '/data')
    await page.evaluate(() => install({}))
    await get(page, '/data')
    const { tier, headers } = await get(page, '/data')
    expect([tier, Math.floor(headers.age / 100)]).toEqual(['memory', 4])
  })

  test("an image's no-cors request is revalidated too", async () => {
    const headers = { 'content-type': 'image/svg+xml', 'cache-control': 'no-cache', etag: '"1"' }
    const route = site.route('/a.svg', headers, { body: SVG })
    const page = await site.controlled()
    expect(await imageWidth(page, '/a.svg')).toBe(7)
    expect(await imageWidth(await site.open('/'), '/a.svg')).toBe(7)
    expect(route.requests.map(request => request['if-none-match'])).toEqual([undefined, '"1"'])
    expect(route.requests[1].referer).toBe(`${site.server.origin}/`)
  })
})

describe('across origins', () => {
  test('an opaque response passes through and is not stored; a prefetched CORS copy serves in its place', async () => {
    const other = await site.otherOrigin()
    const headers = { ...FRESH, 'content-type': 'image/svg+xml' }
    site.route('/opaque.svg', headers, { body: SVG }, other)
    site.route('/cors.svg', { ...headers, ...CORS }, { body: SVG }, other)
    const page = await site.controlled({ strategy: 'cache-first', shell: [`${other.origin}/cors.svg`] })
    expect((await get(page, `${other.origin}/opaque.svg`, { mode: 'no-cors' })).type).toBe('opaque')
    expect(await imageWidth(page, `${other.origin}/opaque.svg`)).toBe(7)
    expect(await storedKeys(page)).toEqual([`${other.origin}/cors.svg`])
    await other.close()
    expect(await imageWidth(page, `${other.origin}/cors.svg`)).toBe(7)
  })

  test.each([
    ['a service worker', 'hidden'],
    ['a service worker', 'exposed'],
    ['a page', 'exposed'],
  ])('%s revalidates with no preflight, the ETag being %s', async (where, etag) => {
    const other = await site.otherOrigin()
    const expose = etag === 'exposed' ? { 'access-control-expose-headers': '*' } : {}
    const headers = { ...CORS, ...expose, ...FRESH, etag: '"1"', 'last-modified': new Date(0).toUTCString() }
    const route = site.route('/data', headers, {}, other)
    const options = { strategy: 'network-first' }
    const page = await (where === 'a page' ? site.open('/') : site.controlled(options))
    if (where === 'a page') await openCache(page, options)
    const read = () =>
      page.evaluate(url => summarise((globalThis.http ?? self).fetch(url)), `${other.origin}/data`)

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
        const response = await get(page, `${other.origin}/greeting`, { headers: { 'accept-language': text } })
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

  test('a stored copy does not let a same-origin request across', async () => {
    const other = await site.otherOrigin()
    site.route('/data', { ...CORS, ...FRESH }, {}, other)
    const page = await site.controlled({ shell: [`${other.origin}/data`] })
    await expect(get(page, `${other.origin}/data`, { mode: 'same-origin' })).rejects.toThrow(
      'Failed to fetch',
    )
  })
})

describe('bodies', () => {
  function manualRoute(path, headers) {
    const responses = []
    site.server.routes[path] = (_, response) => {
      responses.push(response)
      response
        .writeHead(200, { ...FRESH, 'content-type': 'application/octet-stream', ...headers })
        .write('first')
    }
    return responses
  }
  const readFirstChunk = (page, url) =>
    page.evaluate(async url => {
      globalThis.reader = (await fetch(url)).body.getReader()
      return new TextDecoder().decode((await reader.read()).value)
    }, url)

  test('a miss streams to the page, and is stored when it ends', async () => {
    const responses = manualRoute('/slow')
    const page = await site.controlled()
    expect(await readFirstChunk(page, '/slow')).toBe('first')
    responses[0].end(' last')
    await untilStored(page, '/slow')
    expect(await get(page, '/slow')).toMatchObject({ text: 'first last', tier: 'memory' })
  })

  test.each([{}, { 'content-length': '100' }])(
    'one cut off (%j) fails the page, and is not stored',
    async headers => {
      const responses = manualRoute('/cut', headers)
      const page = await site.controlled()
      await readFirstChunk(page, '/cut')
      responses[0].destroy()
      await expect(page.evaluate(() => reader.read())).rejects.toThrow('TypeError')
      site.route('/cut', FRESH, { body: 'whole' })
      expect(await get(page, '/cut')).toMatchObject({ text: 'whole', tier: 'network' })
    },
  )

  test('an endless one passes through, and its connection closes when the page cancels', async () => {
    let closed = false
    site.server.routes['/endless'] = (_, response) => {
      const chunk = Buffer.alloc(65_536)
      response.writeHead(200, FRESH).on('close', () => (closed = true))
      response.on('drain', () => response.write(chunk)).write(chunk)
    }
    const page = await site.controlled({ maxBodyBytes: 100_000 })
    await page.evaluate(async () => {
      const reader = (await fetch('/endless')).body.getReader()
      for (let size = 0; size < 20e6;) size += (await reader.read()).value.length
      await reader.cancel()
    })
    await eventually(() => closed).toBe(true)
    expect(await storedKeys(page)).toEqual([])
  })

  test('a clear from the page during a streaming miss wins', async () => {
    const responses = manualRoute('/private')
    const page = await site.controlled()
    await readFirstChunk(page, '/private')
    await openCache(page)
    await page.evaluate(() => http.clear())
    responses[0].end()
    await page.evaluate(async () => {
      while (!(await reader.read()).done);
    })
    site.route('/private', FRESH, { body: 'next user' })
    expect((await get(page, '/private')).text).toBe('next user')
  })
})
