import { expect, test } from 'vitest'
import { Context } from '../../support/browser-lab/context.js'
import { eventually, useChromium } from '../../support/browser-lab/index.js'

const lab = useChromium({ '/http.js': new URL('./http-cache.ts', import.meta.url) })

/** A page that Chromium prerenders for a speculation rule, with a cache whose waits for a lock never end. */
async function prerender(options = {}) {
  const referrer = await lab.tab()
  const page = await Context.create()
  lab.contexts.add(page)
  const url = `/${page.query}`
  await referrer.run(url => {
    const rules = document.createElement('script')
    rules.type = 'speculationrules'
    rules.textContent = JSON.stringify({ prerender: [{ urls: [url] }] })
    document.head.append(rules)
  }, url)
  await lab.name(page)
  await page.start({ lockTimeout: 1e9, ...options })
  expect(await page.run(() => document.prerendering)).toBe(true)

  async function show() {
    referrer.leave(url => location.assign(url), url)
    await page.run(() => until(() => !document.prerendering))
  }
  return { page, show }
}

const inMemory = (context, key) => context.run(key => cache.getSync(key), key)

test('a prerendered page loads, updates and fetches without waiting for a lock', async () => {
  const { page } = await prerender()
  const results = await page.run(async () => {
    let runs = 0
    const loaded = await Promise.all(range(3, () => cache.load('loaded', () => ++runs)))
    await Promise.all(range(5, () => cache.update('count', (count = 0) => count + 1)))
    await loadScript('/http.js')
    const response = await createHttpCache({ name: 'http', lockTimeout: 1e9 }).fetch('/')
    return [loaded, await cache.get('count'), response.status, document.prerendering]
  })
  expect(results).toEqual([[1, 1, 1], 5, 200, true])
})

test('it takes locks again once it is shown', async () => {
  const { page, show } = await prerender()
  await show()
  await page.beginLoad('key')
  const { held } = await page.run(() => navigator.locks.query())
  expect(held.map(lock => lock.name)).toContain('tabcache:["test","load","key"]')
})

test('its memory follows other tabs before and after it is shown', async () => {
  const [tab] = await lab.tabs(1)
  await tab.cache.set('key', 1)
  const { page, show } = await prerender()
  for (const value of [2, 3]) {
    expect(await page.cache.get('key')).toBe(value - 1)
    await tab.cache.set('key', value)
    await eventually(() => inMemory(page, 'key')).toBeUndefined()
    if (value === 2) await show()
  }
  expect(await page.cache.get('key')).toBe(3)
})

test('tabs and workers hear of its writes although it is never shown', async () => {
  const [tab] = await lab.tabs(1)
  const worker = await lab.worker(tab)
  await worker.start()
  const { page } = await prerender()
  for (const context of [tab, worker]) {
    await context.cache.set('key', 'old')
    // With no uses left to commit, only a message can make the context look at the disk.
    await context.cache.flush()
    await page.cache.set('key', 'new')
    await eventually(() =>
      context.run(() => events.some(e => e.type === 'set' && e.source === 'remote')),
    ).toBe(true)
    expect(await context.cache.get('key')).toBe('new')
    for (const each of [tab, worker]) await each.run(() => cache.sync().then(() => (events.length = 0)))
  }
  expect(await tab.run(() => localStorage.length)).toBe(0)
})

test('a second cache in the same page hears of its writes', async () => {
  const { page } = await prerender({ disk: false })
  const values = await page.run(async () => {
    const first = cache
    const second = start({ disk: false })
    await second.set('key', 'old')
    await first.set('key', 'new')
    await until(() => second.getSync('key') === undefined)
    return [first.getSync('key'), second.getSync('key')]
  })
  expect(values).toEqual(['new', undefined])
})

test('a message that came by several ways is heard once, and not by its sender', async () => {
  const tabs = await lab.tabs(2, { disk: false })
  const { page, show } = await prerender({ disk: false })
  for (const tab of tabs) {
    await tab.run(() => {
      globalThis.deleted = []
      cache.on('invalidate', ({ keys }) => deleted.push(...keys))
    })
  }
  await page.cache.delete('first')
  await page.cache.set('kept', 1)
  await show()
  await page.cache.delete('last')
  for (const tab of tabs) await eventually(() => tab.run(() => deleted)).toEqual(['first', 'last'])
  expect(await inMemory(page, 'kept')).toBe(1)
})

test('without localStorage its messages go out when it is shown, even from a closed cache', async () => {
  const [tab] = await lab.tabs(1, { disk: false })
  await tab.cache.set('key', 'old')
  const { page, show } = await prerender({ disk: false })
  await page.run(async () => {
    replace(globalThis, 'localStorage', undefined)
    await cache.delete('key')
    await cache.close()
  })
  await show()
  await eventually(() => inMemory(tab, 'key')).toBeUndefined()
})

test('requestPersistence answers at once, and asks when the page is shown', async () => {
  const { page, show } = await prerender()
  const granted = await page.run(() => {
    globalThis.asked = 0
    replace(navigator.storage, 'persist', async () => ++asked > 0)
    return tabcache.requestPersistence()
  })
  expect([granted, await page.run(() => asked)]).toEqual([false, 0])
  await show()
  await eventually(() => page.run(() => asked)).toBe(1)
})
