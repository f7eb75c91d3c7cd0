import { once } from 'node:events'
import { createServer } from 'node:http'
import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { createHttpCache, tierOf } from 'tabcache/http'
import { expect, onTestFinished, test, vi } from 'vitest'

// No IndexedDB here, and Node's own fetch.
function open(options) {
  const http = createHttpCache({ name: 'api', ...options })
  onTestFinished(() => http.close())
  return http
}

test.each([
  ['a stored GET', {}],
  ['a POST', { method: 'POST' }],
  ['a no-store GET', { cache: 'no-store' }],
  ['a range that misses', { headers: { range: 'bytes=0-' } }],
])('an abort reaches the body of %s after garbage collection', async (_, init) => {
  let closed = false
  const server = createServer((_, response) => {
    response.on('close', () => (closed = true))
    response.writeHead(200, { 'cache-control': 'max-age=100' }).write('x')
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close().closeAllConnections())
  const controller = new AbortController()
  const url = `http://127.0.0.1:${server.address().port}/`
  const response = await open().fetch(url, { ...init, signal: controller.signal })
  const text = response.text().catch(error => error.name)

  setFlagsFromString('--expose-gc')
  for (let i = 0; i < 3; i++) {
    await new Promise(setImmediate)
    runInNewContext('gc')()
  }
  controller.abort()
  await vi.waitUntil(() => closed, { timeout: 4000 })
  expect(await text).toBe('AbortError')
  expect(response.bodyUsed).toBe(true)
})

test('it follows fake timers, and a global fetch that is stubbed later if asked to', async () => {
  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers().unstubAllGlobals())
  const http = open({ fetch: request => fetch(request) })
  vi.stubGlobal('fetch', async () => new Response('x', { headers: { 'cache-control': 'max-age=100' } }))
  const tier = async () => {
    const response = await http.fetch('https://app.test/a')
    await response.text()
    return tierOf(response)
  }
  expect([await tier(), await tier()]).toEqual(['network', 'memory'])
  vi.advanceTimersByTime(100_000)
  expect(await tier()).toBe('network')
})

test('prefetch rejects for want of a disk, unless none is wanted', async () => {
  const options = { strategy: 'cache-first', fetch: async () => new Response('x') }
  await expect(open(options).prefetch(['https://app.test/a'])).rejects.toThrow(/IndexedDB/)
  const http = open({ ...options, disk: false })
  await http.prefetch(['https://app.test/a'])
  expect(tierOf(await http.fetch('https://app.test/a'))).toBe('memory')
})
