// The code of docs/integrations.md, run in real tabs with the real libraries.
import { describe, expect, test } from 'vitest'
import { useBrowser } from '../../support/browser.js'
import { example, moduleWith, runModule } from '../../support/examples.js'
import { eventually, holdDatabase } from './support.js'

const recipe = (heading, harness = '') =>
  moduleWith(`${example('docs/integrations.md', heading)}\n${harness}`)

const site = useBrowser({
  routes: {
    '/edit.js': recipe('Show an edit before the server agrees'),
    '/query.js': recipe(
      'Share one fetch between TanStack Query clients',
      "export { QueryObserver } from '@tanstack/query-core'",
    ),
    '/swr.js': recipe(
      'SWR',
      `import { createElement } from 'react'
       import { createRoot } from 'react-dom/client'
       const User = () => useApi('/api/users/1').data?.name ?? 'loading'
       createRoot(document.body.appendChild(document.createElement('main'))).render(createElement(User))`,
    ),
    '/redux.js': recipe('redux-persist'),
    '/axios.js': recipe('axios'),
  },
})

const open = async path => runModule(await site.open(), path)

/** A route whose requests wait until the test answers them. */
function endpoint(path) {
  const waiting = []
  const route = {
    requests: 0,
    asked: () => expect.poll(() => waiting.length, { timeout: 30_000 }).toBeGreaterThan(0),
    async answer(body, status = 200, cacheControl = 'no-store') {
      await route.asked()
      const headers = { 'content-type': 'application/json', 'cache-control': cacheControl }
      waiting.shift().writeHead(status, headers).end(JSON.stringify(body))
    },
  }
  site.server.routes[path] = (_, response) => {
    route.requests++
    waiting.push(response)
  }
  return route
}

/** Resolves once a second tab is in line for the load that the first is making. */
const bothAsking = tab => eventually(tab, async () => (await navigator.locks.query()).pending.length).toBe(1)

describe('an optimistic edit', () => {
  const shown = tab => eventually(tab, () => todos.get('1', { allowStale: true }))

  async function beginEdit() {
    const server = endpoint('/api/todos/1')
    const [editor, other] = [await open('/edit.js'), await open('/edit.js')]
    await editor.evaluate(() => todos.set('1', { title: 'old', done: false }, { ttl: 0 }))
    const outcome = editor.evaluate(() =>
      rename('1', 'new').then(
        () => 'saved',
        error => error.message,
      ),
    )
    await server.asked()
    await shown(other).toEqual({ title: 'new', done: false })
    return { server, other, outcome }
  }

  test('shows in another tab before the server answers, and is then due to be loaded again', async () => {
    const { server, other, outcome } = await beginEdit()
    await server.answer({})
    expect(await outcome).toBe('saved')
    await eventually(other, () => todos.getEntry('1')).toMatchObject({ value: { title: 'new' }, stale: true })
  })

  test.each([
    ['another field', { done: true }, { title: 'old', done: true }],
    ['the same field', { title: 'later' }, { title: 'later', done: false }],
  ])("is rolled back without undoing another tab's edit of %s", async (_, change, expected) => {
    const { server, other, outcome } = await beginEdit()
    await other.evaluate(change => todos.update('1', todo => ({ ...todo, ...change })), change)
    await server.answer({}, 500)
    expect(await outcome).toBe('HTTP 500')
    await other.evaluate(() => todos.sync())
    await shown(other).toEqual(expected)
  })
})

test("two tabs' TanStack Query clients share one fetch, and one refetch", async () => {
  const server = endpoint('/api/users/1')
  const tabs = [await open('/query.js'), await open('/query.js')]
  for (const tab of tabs) {
    await tab.evaluate(
      () => void new QueryObserver(client, userQuery('1')).subscribe(({ data }) => (globalThis.user = data)),
    )
  }
  for (const name of ['first', 'second']) {
    if (name === 'second') await tabs[0].evaluate(() => invalidate(['user', '1']))
    await bothAsking(tabs[0])
    await server.answer({ name })
    for (const tab of tabs) await eventually(tab, () => globalThis.user).toEqual({ name })
  }
  expect(server.requests).toBe(2)
})

test('SWR shares one request, follows changes in another tab, and shows old data when the server fails', async () => {
  const server = endpoint('/api/users/1')
  const shown = tab => eventually(tab, () => document.querySelector('main').textContent)
  const tabs = [await open('/swr.js'), await open('/swr.js')]
  for (const name of ['first', 'second']) {
    if (name === 'second') await tabs[0].evaluate(() => api.expire('/api/users/1'))
    await bothAsking(tabs[0])
    await server.answer({ name })
    for (const tab of tabs) await shown(tab).toBe(name)
  }
  await tabs[1].evaluate(() => api.set('/api/users/1', { name: 'edited' }))
  for (const tab of tabs) await shown(tab).toBe('edited')
  expect(server.requests).toBe(2)

  site.server.routes['/api/users/1'] = (_, response) => response.writeHead(503).end()
  await tabs[0].evaluate(() => api.expire('/api/users/1'))
  await shown(await open('/swr.js')).toBe('edited')
})

test('redux-persist restores its state, even from a disk that was busy for longer than its own timeout', async () => {
  const first = await open('/redux.js')
  await eventually(first, () => persistor.getState().bootstrapped).toBe(true)
  await first.evaluate(() => {
    store.dispatch({ type: 'add' })
    return persistor.flush()
  })
  const release = await holdDatabase(first, 'redux')
  const second = await site.open()
  const reported = second.waitForEvent('console', message => message.type() === 'error')
  await runModule(second, '/redux.js')
  await reported
  await release()
  await eventually(second, () => store.getState()).toMatchObject({ count: 1, _persist: { rehydrated: true } })
})

test('axios shares one request between tabs, reuses the response, and asks again after a write', async () => {
  const server = endpoint('/api/users/1')
  const tabs = [await open('/axios.js'), await open('/axios.js')]
  const get = tab => tab.evaluate(async () => (await api.get('/api/users/1')).data.name)
  const names = Promise.all(tabs.map(get))
  await bothAsking(tabs[0])
  await server.answer({ name: 'first' }, 200, 'max-age=600')
  expect([await names, await get(tabs[1]), server.requests]).toEqual([['first', 'first'], 'first', 1])

  await Promise.all([
    tabs[1].evaluate(() => void (globalThis.put = api.put('/api/users/1', {}))),
    server.answer({}),
  ])
  await tabs[1].evaluate(async () => void (await put))
  const [name] = await Promise.all([get(tabs[1]), server.answer({ name: 'second' })])
  expect(name).toBe('second')
})
