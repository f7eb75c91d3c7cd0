// The code of docs/http.md and docs/http-rules.md, run in real tabs.
import { expect, test } from 'vitest'
import { codeBlocks, readPage } from '../../package/support/markdown.js'
import { example, moduleWith } from '../../support/examples.js'
import { eventually, openCache, SVG, useSite } from './support.js'

const site = useSite('chromium')
const USERS = { 'cache-control': 'max-age=60', etag: '"1"' }

const opening = page => codeBlocks(readPage(page))[0].code
const under = heading => example('docs/http.md', heading)

/** Runs code in a tab, where its exports become globals and what it logs goes to `said`. */
async function run(code, tab?) {
  site.server.routes['/example.js'] = moduleWith(code)
  tab ??= await site.open()
  await tab.run(() => {
    globalThis.said = []
    console.log = text => said.push(text)
  })
  // As text, since Vitest would rewrite an `import()` in a function.
  await tab.run(`() => import('/example.js').then(module => void Object.assign(globalThis, module))`)
  return tab
}
const get = (tab, url, init?) => tab.run((url, init) => summarise(http.fetch(url, init)), url, init)
const text = async (...args) => (await get(...args)).text

test('the first example goes to the network, then to memory, and to disk in another tab', async () => {
  site.route('/api/users', USERS)
  const tab = await run(opening('docs/http.md'))
  expect(await tab.run(() => tier)).toBe('network')
  await eventually(() => tab.run(() => http.cache.stats().disk.entries)).toBe(1)
  expect((await get(tab, '/api/users')).tier).toBe('memory')
  expect(await (await run(opening('docs/http.md'))).run(() => tier)).toBe('disk')
})

test("the rules' example follows the headers", async () => {
  site.route('/api/users', USERS)
  const tab = await run(opening('docs/http-rules.md'))
  expect(await tab.run(() => tiers)).toEqual(['network', 'memory', 'revalidated'])
})

test('without a network, a stored response answers, or else the fallback', async () => {
  site.route('/a')
  const tab = await run(under('Answer without a network'))
  await get(tab, '/a')
  await site.server.close()
  expect([await text(tab, '/a'), await text(tab, '/b')]).toEqual(['v1', '{"offline":true}'])
})

test('users are kept apart, and a logout removes only its own', async () => {
  site.route('/me', { 'cache-control': 'max-age=60' })
  const tab = await run(under('Keep users apart'))
  const as = async user => {
    await tab.run(user => (session.userId = user), user)
    return text(tab, '/me')
  }
  expect([await as('ann'), await as('bo')]).toEqual(['v1', 'v2'])
  await tab.run(() => logOut())
  expect([await as('ann'), await as('bo')]).toEqual(['v1', 'v3'])
})

test('a page hears of content that changed before it listened', async () => {
  site.route('/a')
  const [late, other] = [await site.open(), await site.open()]
  await openCache(other, { name: 'api', strategy: 'network-first' })
  for (let i = 0; i < 2; i++) await other.run(() => http.prefetch(['/a']))
  await run(under('Hear of new content'), late)
  await eventually(() => late.run(() => said)).toEqual([`${site.server.origin}/a has changed`])
})

test('an album is downloaded ahead', async () => {
  for (const track of [1, 2]) site.route(`/album/${track}.mp3`)
  const tab = await run(under('Download ahead'))
  await site.server.close()
  expect(await tab.run(() => said)).toEqual(['1 of 2', '2 of 2'])
  expect(await text(tab, '/album/2.mp3')).toBe('v1')
  expect(await tab.run(() => http.deleteByTag('album'))).toBe(2)
})

test("another origin's image is stored", async () => {
  const other = await site.otherOrigin()
  site.route('/a.svg', { 'content-type': 'image/svg+xml', 'cache-control': 'no-store' }, { body: SVG }, other)
  const tab = await run(under('Cache images from other origins'))
  const image = () => get(tab, `${other.origin}/a.svg`, { mode: 'no-cors' })
  await image()
  await eventually(() => tab.run(() => http.cache.keys())).toHaveLength(1)
  await other.close()
  expect((await image()).type).toBe('opaque')
})

test('a query is cached until a mutation', async () => {
  site.route('/graphql')
  const tab = await run(under('Cache POST queries'))
  const answers = []
  for (const query of ['query { a }', 'query { a }', 'mutation { b }', 'query { a }'])
    answers.push(await text(tab, '/graphql', { method: 'POST', body: JSON.stringify({ query }) }))
  expect(answers).toEqual(['v1', 'v1', 'v2', 'v3'])
})

test('a stub that is installed later is used', async () => {
  const tab = await run(under('Test it, or run it in Node'))
  const answer = await tab.run(async () => {
    const { fetch } = globalThis
    globalThis.fetch = async (input, init) =>
      input.url?.endsWith('/a') ? new Response('stub') : fetch(input, init)
    return summarise(http.fetch('/a'))
  })
  expect(answer.text).toBe('stub')
})
