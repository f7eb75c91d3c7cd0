import { expect, onTestFinished, test, vi } from 'vitest'
import { setup, URL_A } from './support.js'

function warnings() {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  onTestFinished(() => warn.mockRestore())
  return () => warn.mock.calls.flat()
}

test.each([
  [/createHttpCache ignores the option maxAgeSeconds.* ttl/, t => t.open({ maxAgeSeconds: 1 })],
  [/networkTimeoutSeconds.* networkTimeout\?/, t => t.open({ networkTimeoutSeconds: 3 })],
  [/http.fetch ignores the option tag\..* tags/, t => t.http.fetch(URL_A, {}, { tag: 'a' })],
  [/http.fetch ignores the option key/, t => t.http.fetch(URL_A, {}, { key: () => 'k' })],
  [/second argument .* strategy/, t => t.http.fetch(URL_A, { strategy: 'cache-first' })],
  [/http.handle ignores the option stratgy.* strategy/, t => t.send({}, { stratgy: 'http' })],
  [/http.prefetch .* concurency.* concurrency/, t => t.http.prefetch([URL_A], { concurency: 2 })],
  [/http.on ignores the option once/, t => t.http.on('error', () => {}, { once: true })],
  [/http.close ignores the option force/, t => t.open().close({ force: true })],
  [/http.clear ignores the option abortLoads/, t => t.http.clear({ abortLoads: true })],
])('the call works, and says once: %s', async (message, call) => {
  const said = warnings()
  const t = setup()
  await call(t)
  await call(t)
  expect(said()).toEqual([expect.stringMatching(message)])
})

test.each([
  http => http.clear({ scope: 'ann' }),
  http => http.clear({ prefix: '/api' }),
  http => http.delete(URL_A, { scope: 'ann' }),
  http => http.deleteByTag('mine', { scope: 'ann' }),
  http => http.deleteByScope('bo', { tags: ['other'] }),
])('a removal that an option was meant to narrow is refused: %s', async call => {
  const t = setup({ strategy: 'cache-first', scope: 'bo', tags: ['mine'] })
  await t.send()
  await expect(call(t.http)).rejects.toThrow(/has no option/)
  expect(await t.storedKeys()).toHaveLength(1)
})

test('one object may serve the cache and its calls, and a method may be handed to map', async () => {
  const said = warnings()
  const options = { strategy: 'cache-first', ignoreParams: true }
  const { http } = setup(options)
  await http.fetch(URL_A, new Request(URL_A), options)
  await http.fetch(URL_A, { priority: 'low' }, options)
  await http.prefetch([URL_A], options)
  expect(await Promise.all([URL_A].map(http.delete))).toEqual([1])
  expect(said()).toEqual([])
})
