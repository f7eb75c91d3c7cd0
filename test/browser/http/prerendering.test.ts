import { expect, test } from 'vitest'
import { Context } from '../../support/browser-lab/context.js'
import { eventually, FRESH, hold, openCache, storedKeys, useSite } from './support.js'

const site = useSite('chromium')

/** A page that Chromium prerenders for a speculation rule, with a cache whose waits for a lock never end. */
async function prerender(options = {}) {
  const referrer = await site.open()
  const page = await Context.create()
  site.lab.contexts.add(page)
  const url = `/${page.query}`
  await referrer.run(url => {
    const rules = Object.assign(document.createElement('script'), { type: 'speculationrules' })
    rules.textContent = JSON.stringify({ prerender: [{ urls: [url] }] })
    document.head.append(rules)
  }, url)
  await page.run(() => loadScript('/page.js'))
  await openCache(page, { lockTimeout: 1e9, ...options })
  expect(await page.run(() => document.prerendering)).toBe(true)
  async function show() {
    referrer.leave(url => location.assign(url), url)
    await page.run(() => until(() => !document.prerendering))
  }
  return { page, show }
}

test('a prerendered page prefetches and removes, and does not wait for an endless body', async () => {
  site.route('/a', FRESH)
  site.manualRoute('/feed')
  const { page } = await prerender({ scope: 'ann' })
  const results = await page.run(async () => {
    await http.prefetch(['/a'])
    const feeds = [await http.fetch('/feed'), await http.fetch('/feed')]
    return [feeds.map(feed => feed.status), await http.deleteByScope('ann'), document.prerendering]
  })
  expect(results).toEqual([[200, 200], 1, true])
})

test("once it is shown, its logout stops another tab's prefetch", async () => {
  const slow = site.route('/slow', FRESH)
  site.route('/next', FRESH)
  const release = hold(slow)
  const tab = await site.open()
  await openCache(tab, { scope: 'ann' })
  await tab.run(() => {
    globalThis.done = http.prefetch(['/slow', '/next'], { concurrency: 1 }).catch(error => error.message)
    // A channel that is opened later hears a message later.
    globalThis.channel = new BroadcastChannel('tabcache-wipes:site')
    channel.onmessage = () => (globalThis.heard = true)
  })
  await eventually(() => slow.requests.length).toBe(1)
  const { page, show } = await prerender()
  await page.run(() => http.deleteByScope('ann'))
  await show()
  await eventually(() => tab.run(() => globalThis.heard)).toBe(true)
  release()
  expect(await tab.run(() => done)).toMatch(/2 of 2 URLs/)
  expect(await storedKeys(tab)).toEqual([])
})

test('it leaves opaque bodies alone until it is shown, since it cannot tell which are being stored', async () => {
  const { page, show } = await prerender({ strategy: 'cache-first', storeOpaque: true })
  const bodies = () => page.run(async () => (await (await caches.open('tabcache-opaque:site')).keys()).length)
  await page.run(async () => {
    await (await caches.open('tabcache-opaque:site')).put('https://tabcache.invalid/1', new Response(''))
    await http.clear()
  })
  expect(await bodies()).toBe(1)
  await show()
  await eventually(bodies).toBe(0)
})
