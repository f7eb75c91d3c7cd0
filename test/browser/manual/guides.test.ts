// The guides' code, run in real tabs. The recipes that need other libraries are in test/browser/storage.
import { describe, expect, test } from 'vitest'
import { codeBlocks, readPage } from '../../package/support/markdown.js'
import { reply, useBrowser } from '../../support/browser.js'
import { example, moduleWith, runModule } from '../../support/examples.js'

const json = value => reply('application/json', JSON.stringify(value))

/** The paths that the server was asked for in this test, with the status of each answer. */
let answered = []

const API = {
  users: json({ name: 'Ada' }),
  trips: json({ to: 'Oslo' }),
  logout: json(true),
  prices(request, response, url) {
    const ids = url.searchParams.get('ids').split(',')
    json(ids.map(id => id * 10))(request, response)
  },
  articles(request, response) {
    if (request.headers['if-none-match'] === '"v1"') response.writeHead(304).end()
    else reply('text/plain', 'Hello', { etag: '"v1"', 'cache-control': 'no-store' })(request, response)
  },
}

const site = useBrowser({
  routes: {
    '*'(request, response, url) {
      API[url.pathname.split('/')[1]](request, response, url)
      answered.push(`${url.pathname} ${response.statusCode}`)
    },
  },
})

/** Runs code in a new tab, and checks each line that ends in `// → value`. */
async function run(code) {
  answered = []
  const checked = code.replace(/^(.+) \/\/ → (.+)$/gm, 'claims.push([$1, $2])')
  site.server.routes['/example.js'] = moduleWith(`export const claims = []\n${checked}`)
  const tab = await runModule(await site.open(), '/example.js')
  const claims = await tab.evaluate(() => claims)
  expect(claims).toHaveLength(code.split('→').length - 1)
  for (const [actual, stated] of claims) expect(actual).toEqual(stated)
  return tab
}

const opening = page => codeBlocks(readPage(page)).find(({ language }) => language === 'ts').code

describe.each([
  'README.md',
  ...['cache', 'loading', 'values', 'memory', 'coming-from'].map(name => `docs/${name}.md`),
])('%s', page => {
  const blocks = codeBlocks(readPage(page)).filter(({ language }) => language === 'ts')
  test.each(blocks)('the code at line $line runs, and gives what it says', async ({ code }) => {
    await run(code)
  })
})

test('a wrong result in an example is found out', async () => {
  await expect(run('1 + 1 // → 3')).rejects.toThrow('expected 2 to deeply equal 3')
})

test('the ETag loader is answered with a 304 the second time', async () => {
  await run(example('docs/loading.md', 'Revalidate with an ETag'))
  expect(answered).toEqual(['/articles/1 200', '/articles/1 304'])
})

test('a memoized function makes one request', async () => {
  await run(example('docs/memory.md', 'Memoize a function'))
  expect(answered).toEqual(['/users/1 200'])
})

test('a preview is revoked when it is replaced, and when it is removed', async () => {
  const tab = await run(example('docs/memory.md', 'Clean up after an entry'))
  const alive = await tab.evaluate(async () => {
    const [replaced, removed, kept] = [1, 2, 3].map(() => URL.createObjectURL(new Blob(['picture'])))
    previews.set('a', replaced).set('a', kept).set('b', removed).delete('b')
    const results = await Promise.allSettled([replaced, removed, kept].map(url => fetch(url)))
    return results.map(({ status }) => status === 'fulfilled')
  })
  expect(alive).toEqual([false, false, true])
})

test('logging out ends the session, and empties the cache for another tab', async () => {
  const code = example('docs/recipes.md', 'Log out')
  const [first, second] = [await run(code), await run(code)]
  await second.evaluate(() => cache.set('inbox', 3, { pinned: true }))
  await first.evaluate(() => logOut())
  expect(answered).toEqual(['/logout 200'])
  expect(await second.evaluate(() => cache.sync().then(() => cache.get('inbox')))).toBeUndefined()
})

test('a new version reads the old one’s value, and leaves it as it was', async () => {
  const old = await run(`import { createCache } from 'tabcache'
    export const open = () => createCache({ name: 'cities', version: 1 })
    await open().set('no', 'Oslo')`)
  const tab = await run(example('docs/recipes.md', 'Deploy a new shape of value'))
  expect(await tab.evaluate(() => cities.get('no'))).toEqual({ name: 'Oslo' })
  expect(await old.evaluate(() => open().get('no'))).toBe('Oslo')
})

test('a trip saved for offline is pinned, and loads when it is stale and the server is gone', async () => {
  const tab = await run(example('docs/recipes.md', 'Save for offline'))
  await tab.evaluate(() => saveForOffline('1').then(() => trips.expire('1')))
  await site.server.close()
  expect(await tab.evaluate(() => trips.getEntry('1'))).toMatchObject({ pinned: true, stale: true })
  expect(await tab.evaluate(() => trips.load('1'))).toEqual({ to: 'Oslo' })
})

test('the inspector is mounted on a local address', async () => {
  const tab = await run(opening('docs/inspector.md'))
  await tab.getByText('persistent').waitFor()
})

test('the listeners of the guide to failures hear the status, and why a value was not saved', async () => {
  const listen = 'export const said = []\nconst console = { log: say, warn: say }\n'
  const say = 'function say(first) { said.push(first) }\n'
  const tab = await run(`${listen}${say}${opening('docs/failures.md')}\nexport { cache }`)
  await tab.evaluate(async () => {
    await cache.resize({ disk: { maxBytes: 100 } })
    await cache.set('long', 'x'.repeat(1000))
  })
  await expect.poll(() => tab.evaluate(() => said)).toEqual(['persistent', 'too-large'])
})
