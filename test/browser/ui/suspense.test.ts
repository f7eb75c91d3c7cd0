// `useSuspenseCached`, under StrictMode.
import { afterEach, describe, expect, test } from 'vitest'
import { reply, useBrowser } from '../../support/browser.js'

const shows = (page, ...texts) =>
  expect.poll(() => page.locator('button:visible').allTextContents(), { timeout: 10_000 }).toEqual(texts)
const loadsBegun = (page, count) =>
  expect.poll(() => page.evaluate(() => loads.length), { timeout: 10_000 }).toBeGreaterThanOrEqual(count)
async function finishLoad(page, index, value) {
  await loadsBegun(page, index + 1)
  await page.evaluate(([index, value]) => loads[index].resolve(value), [index, value])
}
async function failLoad(page, index, message) {
  await loadsBegun(page, index + 1)
  await page.evaluate(([index, message]) => loads[index].reject(new Error(message)), [index, message])
}
/** The keys loaded, once the cache has done all that it was asked. */
const loadedKeys = page =>
  page.evaluate(async () => {
    await cache.load('probe', () => 1, { forceRefresh: true })
    await cache.flush()
    return loads.map(load => load.key)
  })

/** Takes over the page's timers of some seconds. Returns a function that fires those that are set. */
async function holdTimers(page) {
  await page.evaluate(() => {
    const { setTimeout, clearTimeout } = globalThis
    const timers = new Set()
    globalThis.fireTimers = () => [...timers].forEach(timer => timers.delete(timer) && timer.task())
    globalThis.clearTimeout = timer => timers.delete(timer) || clearTimeout(timer)
    globalThis.setTimeout = (task, ms) => {
      if (ms !== 5000) return setTimeout(task, ms)
      const timer = { task }
      timers.add(timer)
      return timer
    }
  })
  return async times => {
    await page.evaluate(() => cache.flush())
    await page.evaluate(times => Array.from({ length: times }, fireTimers), times)
  }
}

describe.each([
  ['19', {}],
  ['18', { react: 'react-18', 'react-dom': 'react-dom-18' }],
])('React %s', (_, packages) => {
  const site = useBrowser({
    scripts: { '/app.js': new URL('./pages/suspense.ts', import.meta.url) },
    routes: { '/': reply('text/html', '<!doctype html><main></main><script src="/app.js"></script>') },
    packages,
  })

  /** React logs an error that a boundary catches, and version 18 also reports it as uncaught. */
  let expected
  afterEach(async () => {
    const isUnexpected = text => !expected?.test(text)
    site.errors = site.errors.filter(error => isUnexpected(error.message))
    for (const page of site.browser.context.pages().slice(1))
      expect((await page.evaluate(() => complaints)).filter(isUnexpected)).toEqual([])
    expected = undefined
  })

  test.each([
    ['an ordinary value', {}],
    ['an inline array key', { id: ['todos', { page: 1 }] }],
    ['a ttl of 0', { options: { ttl: 0 } }],
    ['forceRefresh', { options: { forceRefresh: true } }],
    ['skipStore', { isUnstored: true }],
    ['a value that is too large for memory', { maxBytes: 1, options: { ttl: 0 } }],
    ['no such resource', { isMissing: true }],
  ])('two components suspend on one load, with %s', async (_, scene) => {
    const { id = 'a', options, isUnstored, maxBytes, isMissing } = scene
    const page = await site.open()
    if (maxBytes) await page.evaluate(maxBytes => cache.resize({ memory: { maxBytes } }), maxBytes)
    await page.evaluate(user => show(user, user), { id, options })
    await shows(page, 'fallback')
    await loadsBegun(page, 1)
    if (isUnstored) await page.evaluate(() => loads[0].context.skipStore())
    await finishLoad(page, 0, isMissing ? undefined : 'Ada')
    const text = isMissing ? '||' : 'Ada||'
    await shows(page, text, text)
    await page.evaluate(user => show(user, user), { id, options })
    expect(await loadedKeys(page)).toEqual([id])
    await shows(page, text, text)
  })

  test('a memory hit, a stale value in memory and a null key do not suspend', async () => {
    const page = await site.open()
    await page.evaluate(async () => {
      await Promise.all([cache.set('a', 'Ada'), cache.set('b', 'old', { ttl: 0 })])
      show({ id: 'a' }, { id: 'b' }, { id: null })
    })
    await shows(page, 'Ada||', 'old|loading|', '||')
    await finishLoad(page, 0, 'new')
    await shows(page, 'Ada||', 'new||', '||')
    expect(await page.evaluate(() => fallbacks)).toBe(0)
    expect(await loadedKeys(page)).toEqual(['b'])
  })

  test('a stale value on disk shows while its load runs, and if that fails', async () => {
    const page = await site.open()
    await page.evaluate(() => cache.set('a', 'old', { ttl: 0 }))
    await page.reload()
    await page.evaluate(() => show({ id: 'a' }))
    await shows(page, 'old|loading|')
    await failLoad(page, 0, 'down')
    await shows(page, 'old||down')
    expect(await loadedKeys(page)).toEqual(['a'])
  })

  test("it does not suspend again for a refresh, or for another tab's expire or clear", async () => {
    const [page, other] = [await site.open(), await site.open()]
    await page.evaluate(() => show({ id: 'a' }))
    await finishLoad(page, 0, 'first')
    await shows(page, 'first||')
    await page.evaluate(() => (fallbacks = 0))
    await page.click('button')
    await shows(page, 'first|loading|')
    await finishLoad(page, 1, 'second')
    await shows(page, 'second||')
    await other.evaluate(() => cache.expire('a'))
    await shows(page, 'second|loading|')
    await loadsBegun(page, 3)
    await other.evaluate(() => cache.clear())
    await shows(page, '||')
    await page.click('button')
    await shows(page, '|loading|')
    await failLoad(page, 3, 'down')
    await shows(page, '||down')
    expect(await page.evaluate(() => fallbacks)).toBe(0)
  })

  test('a component that mounts after a clear, or after the last has left, loads again', async () => {
    const page = await site.open()
    await page.evaluate(() => show({ id: 'a' }))
    await finishLoad(page, 0, 'first')
    await shows(page, 'first||')
    await page.evaluate(() => cache.clear().then(() => show({ id: 'a', key: 'new', options: { ttl: 0 } })))
    await finishLoad(page, 1, 'second')
    await shows(page, 'second||')
    await page.evaluate(() => show())
    await page.evaluate(() => show({ id: 'a' }))
    await shows(page, 'second|loading|')
  })

  test('a transition keeps the old key on screen until the new one has loaded', async () => {
    const page = await site.open()
    await page.evaluate(() => cache.set('a', 'Ada').then(() => show({ id: 'a' })))
    await page.evaluate(() => transition({ id: 'b', options: { ttl: 0 } }))
    await loadsBegun(page, 1)
    await page.evaluate(() => cache.set('a', 'still followed'))
    await shows(page, 'still followed||')
    await finishLoad(page, 0, 'Bo')
    await shows(page, 'Bo||')
    expect(await page.evaluate(() => fallbacks)).toBe(0)
    expect(await loadedKeys(page)).toEqual(['b'])
  })

  describe('a failure', () => {
    test('reaches the boundary after one load, and a click on its reset loads again at once', async () => {
      expected = /down|The above error/
      const page = await site.open()
      // No pause ever passes, so only the click can have started a load.
      await page.evaluate(() => void (performance.now = () => 0))
      await page.evaluate(() => show({ id: 'a' }, { id: 'a' }))
      for (const attempt of [0, 1]) {
        await failLoad(page, attempt, `down ${attempt}`)
        await shows(page, `caught down ${attempt}`)
        expect(await loadedKeys(page)).toHaveLength(attempt + 1)
        await page.click('button')
        await shows(page, 'fallback')
      }
      await finishLoad(page, 2, 'Ada')
      await shows(page, 'Ada||', 'Ada||')
      expect(await loadedKeys(page)).toHaveLength(3)
    })

    test('in a transition is loaded again by a reset from code, after a pause that doubles', async () => {
      expected = /down|The above error/
      const page = await site.open()
      await page.evaluate(() => {
        globalThis.time = 0
        performance.now = () => time
      })
      await page.evaluate(() => [show(), transition({ id: 'a' })])
      const resetAt = at => page.evaluate(at => ((time = at), reset()), at)
      await failLoad(page, 0, 'down')
      await shows(page, 'caught down')
      await resetAt(500)
      await failLoad(page, 1, 'still down')
      await shows(page, 'caught still down')
      await resetAt(1000)
      expect(await loadedKeys(page)).toHaveLength(2)
      await resetAt(1500)
      await finishLoad(page, 2, 'Ada')
      await shows(page, 'Ada||')
    })
  })

  test('a render that is thrown away asks for no reload, and is let go', async () => {
    const page = await site.open()
    const fireTimers = await holdTimers(page)
    await page.evaluate(() => show({ id: 'a', options: { ttl: 0, reloadOnFocus: true } }))
    await loadsBegun(page, 1)
    await page.evaluate(() => show())
    await finishLoad(page, 0, 'unseen')
    await page.waitForFunction(() => cache.stats().memory.entries === 1)
    await loadedKeys(page)
    await page.evaluate(() => dispatchEvent(new Event('focus')))
    expect(await loadedKeys(page)).toEqual(['a'])
    await fireTimers(2)
    // An observer that was still subscribed would answer this with a load.
    await page.evaluate(() => cache.expire('a'))
    expect(await loadedKeys(page)).toEqual(['a'])
  })

  test('an unstored result is kept for as long as its render waits for another key', async () => {
    const page = await site.open()
    const fireTimers = await holdTimers(page)
    await page.evaluate(() => show({ id: 'a', next: 'b' }))
    await loadsBegun(page, 1)
    await page.evaluate(() => loads[0].context.skipStore())
    await finishLoad(page, 0, 'Ada')
    await loadsBegun(page, 2)
    await fireTimers(5)
    await finishLoad(page, 1, 'Bo')
    await shows(page, 'Ada||', 'Bo||')
    await fireTimers(5)
    await page.evaluate(() => show({ id: 'a', next: 'b' }))
    await shows(page, 'Ada||', 'Bo||')
    expect(await loadedKeys(page)).toEqual(['a', 'b'])
  })

  test('components that shared a load each keep their own reload options', async () => {
    const page = await site.open()
    await page.evaluate(() => {
      globalThis.plain = { id: 'a', key: 'plain', options: { ttl: 0 } }
      show({ id: 'a', options: { ttl: 0, reloadOnFocus: true } }, plain)
    })
    await finishLoad(page, 0, 'first')
    await shows(page, 'first||', 'first||')
    await loadedKeys(page)
    await page.evaluate(() => dispatchEvent(new Event('focus')))
    await finishLoad(page, 1, 'second')
    await shows(page, 'second||', 'second||')
    await page.evaluate(() => [show(plain), dispatchEvent(new Event('focus'))])
    expect(await loadedKeys(page)).toHaveLength(2)
  })

  test('a server sends the fallback and nothing of its cache, and the browser then loads', async () => {
    expected = /loads only in the browser/
    const page = await site.open()
    await page.evaluate(() => cache.set('a', 'Ada'))
    expect(await page.evaluate(() => hydrate({ id: 'a' }, { id: 'b' }))).toBe('fallback')
    await finishLoad(page, 0, 'Bo')
    await shows(page, 'Ada||', 'Bo||')
    expect(await loadedKeys(page)).toEqual(['b'])
  })
})
