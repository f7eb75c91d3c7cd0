import { expect, test } from 'vitest'
import { eventually, FRESH, get, hold, HTML, openCache } from '../support.js'

export function waiting(site) {
  test('a second tab does not wait for an endless response that the first is reading', async () => {
    const responses = site.manualRoute('/feed')
    const tabs = [await site.open(), await site.open()]
    for (const tab of tabs) {
      await openCache(tab, { lockTimeout: 1e9 })
      const first = await tab.run(async () => {
        globalThis.reader = (await http.fetch('/feed')).body.getReader()
        return new TextDecoder().decode((await reader.read()).value)
      })
      expect(first).toBe('first')
    }
    expect(responses).toHaveLength(2)
  })

  test('at hardTimeout, a stalled body gives way to the stored page, and a hung one to the fallback', async () => {
    site.route('/doc', HTML)
    site.route('/offline', HTML, { body: 'sorry' })
    const settings = {
      strategy: 'network-first',
      hardTimeout: 3000,
      shell: ['/doc', '/offline'],
      fallback: '/offline',
    }
    const page = await site.controlled(settings)
    const stalled = site.manualRoute('/doc', HTML)
    hold(site.route('/hung'))
    const [doc, hung] = await Promise.all([site.visit(page, '/doc'), get(page, '/hung')])
    expect([doc, hung.text]).toEqual(['/doc v1', 'sorry'])
    // A navigation takes no signal, and Firefox keeps the connection of a body that is only cancelled.
    if (site.engine === 'firefox') return
    await eventually(() => stalled.map(response => response.destroyed)).toEqual([true])
  })

  test('a hung refresh does not keep the old worker from being replaced', async () => {
    const route = site.route('/data')
    const page = await site.controlled({ strategy: 'stale-while-revalidate', hardTimeout: 3000 })
    await get(page, '/data')
    hold(route)
    expect((await get(page, '/data')).text).toBe('v1')
    await eventually(() => route.requests.length).toBe(2)
    const replaced = await page.run(async () => {
      const old = navigator.serviceWorker.controller
      await navigator.serviceWorker.register('/worker.js?settings={"skipWaiting":true}')
      return until(() => navigator.serviceWorker.controller !== old)
    })
    expect(replaced).toBe(true)
  })

  test.each([{}, { hardTimeout: 1e6 }])(
    "an abort gives the signal's reason, in mid-body and on a hit (%j)",
    async policy => {
      site.manualRoute('/unstored', { 'cache-control': 'no-store' })
      site.manualRoute('/miss')
      site.manualRoute('/large', { 'content-length': '99999999' })
      site.route('/hit', FRESH)
      const page = await site.open()
      await openCache(page, policy)
      // With no deadline, an unstored response is the browser's own.
      const urls = ['/miss', '/large', '/hit', ...(policy.hardTimeout ? ['/unstored'] : [])]
      const reasons = await page.run(async urls => {
        await (await http.fetch('/hit')).text()
        const reasons = []
        const drain = async ({ body }) => {
          for (const reader = body.getReader(); !(await reader.read()).done;);
        }
        for (const url of urls) {
          for (const read of [response => response.text(), response => response.clone().blob(), drain]) {
            const controller = new AbortController()
            const response = await http.fetch(url, { signal: controller.signal })
            if (url === '/hit') controller.abort('why')
            const reading = read(response)
            controller.abort('why')
            reasons.push(await reading.catch(String))
          }
        }
        return reasons
      }, urls)
      expect(reasons).toEqual(Array(3 * urls.length).fill('why'))
    },
  )
}
