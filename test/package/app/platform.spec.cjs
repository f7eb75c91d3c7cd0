/* global expect, test */
/* eslint-disable @typescript-eslint/no-require-imports -- `require` is what is being tested. */
// Jest's node environment lends Node's own globals, whose results come from another realm than the test's.
require('fake-indexeddb/auto')
const { createCache } = require('tabcache')
const { createHttpCache, tierOf } = require('tabcache/http')

test('fake-indexeddb serves as the disk', async () => {
  const value = { at: new Date(5), list: [1, 2] }
  const writer = createCache({ name: 'disk', clone: true })
  expect(await writer.set('a', value, { tags: ['t'] })).toBe(true)
  await writer.close()

  const reader = createCache({ name: 'disk' })
  expect(await reader.getEntry('a')).toMatchObject({ value, tier: 'disk', tags: ['t'] })
  await reader.close()
})

test('a response is cached', async () => {
  const fetch = async () => new Response('body')
  const http = createHttpCache({ name: 'http', strategy: 'cache-first', fetch })
  await (await http.fetch('https://example.invalid/')).text()
  const response = await http.fetch('https://example.invalid/')
  expect([tierOf(response), await response.text()]).toEqual(['memory', 'body'])
  await http.cache.close()
})
