// `cache.observe` across real tabs.
import { beforeEach, describe, expect, test } from 'vitest'
import { pageWith, reply, useBrowser } from '../../support/browser.js'
import { eventually } from '../../support/waiting.js'

const site = useBrowser({
  scripts: { '/app.js': new URL('./pages/observe.ts', import.meta.url) },
  routes: { '/': pageWith('/app.js') },
})

const inAll = (tabs, work, argument?) => Promise.all(tabs.map(tab => tab.evaluate(work, argument)))
const show = (tabs, value) =>
  eventually(() => inAll(tabs, () => [observer.get().value, observer.get().loading])).toEqual(
    tabs.map(() => [value, false]),
  )
const areLoading = tabs => eventually(() => inAll(tabs, () => observer.get().loading)).not.toContain(false)

/** The requests for the value, each a function that answers it. */
let requests
beforeEach(() => {
  requests = []
  site.server.routes['/value'] = (request, response) =>
    void requests.push(value => reply('application/json', JSON.stringify(value))(request, response))
})

/** Answers a request once every tab is waiting for it, and expects that there has been no other. */
async function answer(tabs, count, value) {
  await areLoading(tabs)
  await eventually(() => requests.length).toBeGreaterThanOrEqual(count)
  requests[count - 1](value)
  await show(tabs, value)
  expect(requests).toHaveLength(count)
}

/** Tabs that show `first`, and whose clock moves only by `age`. */
async function observing(count, options, first = 'first') {
  const tabs = []
  while (tabs.length < count) tabs.push(await site.open())
  await inAll(
    tabs,
    options => {
      globalThis.time = 1000
      observe(options, { now: () => time })
    },
    options,
  )
  await answer(tabs, 1, first)
  return tabs
}
const age = (tabs, ms) => inAll(tabs, ms => void (time += ms), ms)

/** Playwright keeps every page focused, so the event is made up. observe-focus.test.ts switches real tabs. */
const focus = tabs => inAll(tabs, () => void dispatchEvent(new Event('focus')))

async function reconnect(tabs) {
  for (const [type, isOffline] of [
    ['offline', true],
    ['online', false],
  ]) {
    await inAll(
      tabs,
      type => void (globalThis.heard = new Promise(done => addEventListener(type, done))),
      type,
    )
    await site.browser.context.setOffline(isOffline)
    await inAll(tabs, () => heard.then(() => {}))
  }
}

const stateCounts = tabs => inAll(tabs, () => cache.sync().then(() => states.length))

test.each([
  ['reloadOnFocus', focus],
  ['reloadOnReconnect', reconnect],
])(
  'with %s, five tabs make no request while the entry is fresh, and one once it is stale',
  async (option, cause) => {
    const tabs = await observing(5, { ttl: 10, [option]: true })
    const before = await stateCounts(tabs)
    await cause(tabs)
    expect(await stateCounts(tabs)).toEqual(before)
    await age(tabs, 10)
    await cause(tabs)
    await answer(tabs, 2, 'second')
  },
)

test.each([
  ['a fresh entry', {}],
  ['a ttl of 0', { ttl: 0 }],
])('with reloadInterval and %s, five tabs make one request a round', async (_, options) => {
  const tabs = []
  while (tabs.length < 5) tabs.push(await site.open())
  await inAll(tabs, options => observe({ ...options, reloadInterval: 200 }), options)
  // The next round may begin before the test has looked, so it reads the states that each tab has been through.
  for (const round of [1, 2, 3, 4]) {
    await eventually(() => requests.length).toBeGreaterThanOrEqual(round)
    const isWaiting = round =>
      states.at(-1).loading && states.findLast(state => !state.loading)?.value === round
    await eventually(() => inAll(tabs, isWaiting, round - 1 || undefined)).not.toContain(false)
    await inAll(tabs, () => cache.sync())
    expect(requests).toHaveLength(round)
    requests[round - 1](round)
  }
})

test('by default nothing reloads a stale entry', async () => {
  const tabs = await observing(1, { ttl: 10 })
  const before = await stateCounts(tabs)
  await age(tabs, 10)
  await focus(tabs)
  await reconnect(tabs)
  expect(await stateCounts(tabs)).toEqual(before)
  expect(requests).toHaveLength(1)
})

test('a reload that brings equal data keeps the object in every tab, and other data does not', async () => {
  const data = { list: [{ id: 1 }] }
  const tabs = await observing(3, {}, data)
  const objects = () => inAll(tabs, () => new Set(states.map(state => state.value).filter(Boolean)).size)
  await tabs[0].evaluate(() => cache.expire('k'))
  await answer(tabs, 2, data)
  await tabs[1].evaluate(() => void observer.refresh())
  await answer([tabs[1]], 3, data)
  await inAll(tabs, () => cache.sync().then(() => cache.get('k')))
  expect(await objects()).toEqual([1, 1, 1])
  await tabs[0].evaluate(() => cache.expire('k'))
  await answer(tabs, 4, { list: [{ id: 2 }] })
  expect(await objects()).toEqual([2, 2, 2])
})

test("a loader's tag still reaches a value after its eviction, in a tab that did not load it too", async () => {
  const tabs = await observing(2, {})
  const evict = () =>
    tabs[0].evaluate(async () => {
      await cache.resize({ disk: { maxEntries: 1 } })
      await cache.set('other', 1)
      return cache.keys()
    })
  expect(await evict()).toEqual(['other'])
  await stateCounts(tabs)
  await tabs[0].evaluate(() => cache.expireByTag('from-loader'))
  await answer(tabs, 2, 'second')
  expect(await evict()).toEqual(['other'])
  await stateCounts(tabs)
  await show(tabs, 'second')
  await tabs[1].evaluate(() => cache.deleteByTag('from-loader'))
  await show(tabs, undefined)
})

describe('when a disk is down', () => {
  async function withoutDisk() {
    const tab = await site.open()
    await tab.evaluate(() => breakDisk())
    return tab
  }

  test("that tab keeps its value and loads again at another's expire, and drops it at a set", async () => {
    const [other, tab] = [await site.open(), await withoutDisk()]
    await other.evaluate(() => (globalThis.cache = createCache({ name: 'test' })).set('other', 1))
    await tab.evaluate(() => observe())
    await answer([tab], 1, 'first')
    expect(await tab.evaluate(() => cache.status.state)).toBe('memory')
    await tab.evaluate(() => void (states.length = 0))
    await other.evaluate(() => cache.expire('k'))
    await answer([tab], 2, 'second')
    expect(await tab.evaluate(() => states.map(state => state.value))).not.toContain(undefined)
    await other.evaluate(() => cache.set('k', 'unreadable'))
    await show([tab], undefined)
  })

  test("another tab's failed expire starts no load when it reaches the disk after a clear", async () => {
    const [tab] = await observing(1, {})
    const other = await withoutDisk()
    const failure = await other.evaluate(() => {
      globalThis.cache = createCache({ name: 'test' })
      return cache.expire('k').catch(error => error.name)
    })
    expect(failure).toBe('CacheError')
    await tab.evaluate(() => cache.sync().then(() => cache.clear()))
    await show([tab], undefined)
    const before = await stateCounts([tab])
    await other.evaluate(() => mendDisk())
    await eventually(() => other.evaluate(() => cache.set('other', 1))).toBe(true)
    expect(await stateCounts([tab])).toEqual(before)
  })

  test("a tab's own failed expire does not either", async () => {
    const [other, tab] = [await site.open(), await withoutDisk()]
    await other.evaluate(() => (globalThis.cache = createCache({ name: 'test' })).set('other', 1))
    await tab.evaluate(() => observe())
    await answer([tab], 1, 'first')
    await tab.evaluate(() => cache.expire('k').catch(() => {}))
    await answer([tab], 2, 'second')
    await other.evaluate(() => cache.clear())
    await show([tab], undefined)
    const before = await tab.evaluate(() => (mendDisk(), states.length))
    await eventually(() => tab.evaluate(() => cache.set('other', 1))).toBe(true)
    expect(await stateCounts([tab])).toEqual([before])
  })
})
