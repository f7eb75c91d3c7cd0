import { expect, test } from 'vitest'
import { eventually, get, openCache, storedKeys } from '../support.js'

/** Silence, at 8,000 bytes a second. */
function wav(seconds) {
  const file = Buffer.alloc(44 + 8000 * seconds, 128)
  file.write('RIFF....WAVEfmt ')
  file.writeUInt32LE(file.length - 8, 4)
  for (const [i, word] of [16, 0x10001, 8000, 8000, 0x80001].entries()) file.writeUInt32LE(word, 16 + 4 * i)
  file.write('data', 36)
  file.writeUInt32LE(file.length - 44, 40)
  return file
}

const seek = (page, to) =>
  page.run(async to => {
    const audio = Object.assign(new Audio(`/sound.wav#${Math.random()}`), { preload: 'auto' })
    const event = name =>
      new Promise((resolve, reject) =>
        Object.assign(audio, {
          [`on${name}`]: resolve,
          onerror: () => reject(new Error(audio.error.message)),
        }),
      )
    await event('loadedmetadata')
    if (to) {
      audio.currentTime = to
      await event('seeked')
    }
    globalThis.audio = audio
    return [audio.duration, audio.currentTime]
  }, to)

export function media(site) {
  function serveRanges(path, file, type) {
    site.server.routes[path] = (request, response) => {
      const headers = { 'content-type': type, etag: '"1"', 'accept-ranges': 'bytes' }
      if (request.headers['if-none-match'] === headers.etag) return response.writeHead(304, headers).end()
      const [, first, last] = /(\d+)-(\d*)/.exec(request.headers.range) ?? []
      const body = file.subarray(Number(first ?? 0), last ? Number(last) + 1 : undefined)
      if (first) headers['content-range'] = `bytes ${first}-${Number(first) + body.length - 1}/${file.length}`
      response.writeHead(first ? 206 : 200, { ...headers, 'content-length': body.length }).end(body)
    }
  }
  const untilWhole = (page, path) => eventually(() => storedKeys(page)).toEqual([site.server.origin + path])

  test('prefetched audio plays and seeks offline', async () => {
    serveRanges('/sound.wav', wav(600), 'audio/wav')
    const page = await site.controlled({ strategy: 'network-first', shell: ['/sound.wav'] })
    await site.server.close()
    expect(await seek(page, 590)).toEqual([600, 590])
  })

  test('audio is stored as it plays', async () => {
    serveRanges('/sound.wav', wav(60), 'audio/wav')
    const page = await site.controlled({ strategy: 'cache-first' })
    await seek(page, 0)
    await untilWhole(page, '/sound.wav')
    const other = await site.open()
    await site.server.close()
    expect(await seek(other, 50)).toEqual([60, 50])
  })

  test('parts that are only on disk are joined, and the whole outlasts a revalidation', async () => {
    const text = Array.from({ length: 100_000 }, (_, i) => String(i).padStart(6)).join('')
    serveRanges('/file', Buffer.from(text), 'video/mp4')
    const page = await site.controlled({ strategy: 'cache-first' })
    await get(page, '/file', { headers: { range: 'bytes=250000-' } })
    await eventually(() => storedKeys(page)).toEqual([expect.stringContaining(':250000-')])
    await site.lab.restart()
    const again = await site.open()
    await get(again, '/file', { headers: { range: 'bytes=0-299999' } })
    await untilWhole(again, '/file')
    const read = (cache, through) =>
      again.run(
        async (cache, through) => {
          const { tier, text } = await summarise(
            (through === 'worker' ? self : http).fetch('/file', { cache }),
          )
          return [tier, text.length, text.slice(249_996, 250_008), text.slice(-6)]
        },
        cache,
        through,
      )
    const whole = [600_000, ' 41666 41667', ' 99999']
    expect(await read('default', 'worker')).toEqual(['memory', ...whole])
    expect(await read('no-cache', 'page')).toEqual(['revalidated', ...whole])
    await site.server.close()
    for (const through of ['page', 'worker'])
      expect((await read('force-cache', through)).slice(1)).toEqual(whole)
  })

  test('a range that spans two stored parts is answered offline', async () => {
    const text = Array.from({ length: 100_000 }, (_, i) => String(i).padStart(6)).join('')
    serveRanges('/file', Buffer.from(text), 'video/mp4')
    const page = await site.controlled({ strategy: 'cache-first', memory: { maxBytes: 1000 } })
    for (const range of ['bytes=0-239999', 'bytes=240000-479999'])
      await get(page, '/file', { headers: { range } })
    await eventually(() => storedKeys(page)).toEqual([
      expect.stringContaining(':0-'),
      expect.stringContaining(':240000-'),
    ])
    await site.server.close()
    const spanning = await get(page, '/file', { headers: { range: 'bytes=239994-240005' } })
    expect(spanning).toMatchObject({ status: 206, text: ' 39999 40000' })
  })

  test('a service worker stores 200 MB of audio, which a player then seeks offline', async () => {
    serveRanges('/sound.wav', wav(25_000), 'audio/wav')
    const page = await site.controlled({
      strategy: 'cache-first',
      maxBodyBytes: 1e9,
      disk: { maxBytes: 1e9 },
    })
    await openCache(page, { disk: { maxBytes: 1e9 } })
    await page.run(async () => {
      for (const reader = (await fetch('/sound.wav')).body.getReader(); !(await reader.read()).done;);
    })
    await eventually(() => storedKeys(page), 120_000).toEqual([`${site.server.origin}/sound.wav`])
    await site.server.close()
    expect(await seek(page, 24_990)).toEqual([25_000, 24_990])
  })

  test("with raised limits, 200 MB is stored and sought, and does not pile up in the script's memory", async () => {
    const file = Buffer.alloc(200e6)
    file.write('near the end', 199e6)
    serveRanges('/film', file, 'video/mp4')
    const page = await site.open()
    await page.run(async () => {
      globalThis.http = createHttpCache({
        name: 'site',
        strategy: 'cache-first',
        maxBodyBytes: 1e9,
        disk: { maxBytes: 1e9 },
      })
      // As a paused player does, it keeps the response and does not read it.
      globalThis.paused = await http.fetch('/film', { headers: { range: 'bytes=0-' } })
    })
    await eventually(() => storedKeys(page), 120_000).toEqual([`${site.server.origin}/film`])
    await site.server.close()
    const sought = await page.run(() =>
      summarise(http.fetch('/film', { headers: { range: 'bytes=199000000-199000011' } })),
    )
    expect(sought).toMatchObject({ status: 206, text: 'near the end', tier: 'disk' })

    // Only Chromium tells how much a page holds.
    const { devtools } = site.lab
    if (!devtools) return
    const held = async () => {
      await devtools.send(page, 'HeapProfiler.collectGarbage')
      const { usedSize, backingStorageSize } = await devtools.send(page, 'Runtime.getHeapUsage')
      return usedSize + backingStorageSize
    }
    await eventually(held).toBeLessThan(30e6)
  })
}
