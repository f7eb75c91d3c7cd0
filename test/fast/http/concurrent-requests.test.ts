import fc from 'fast-check'
import { expect, test } from 'vitest'
import { FRESH, ORIGIN, setup, STRATEGIES } from './support.js'

const action = fc.record({
  kind: fc.constantFrom(
    'read',
    'read',
    'read',
    'ignore',
    'cancel',
    'abort',
    'cut',
    'put',
    'clear',
    'prefetch',
  ),
  context: fc.nat(1),
  path: fc.nat(1),
  lang: fc.constantFrom('en', 'de'),
  user: fc.constantFrom('ann', 'bo'),
  strategy: fc.constantFrom(...STRATEGIES),
})

/** The origin's bodies say who asked for what, and which revision they show. Every step of it is scheduled. */
function scriptOrigin(t, scheduler, revisions) {
  const step = () => scheduler.schedule(Promise.resolve())
  t.origin = async ({ url, method, headers }) => {
    if (method === 'PUT') return new Response(String(++revisions[url]))
    const text = JSON.stringify([url, headers.get('x-lang'), headers.get('authorization'), revisions[url]])
    const init = { headers: { ...FRESH, vary: 'x-lang', etag: `"${revisions[url]}"` } }
    await step()
    if (headers.get('if-none-match') === init.headers.etag)
      return new Response(null, { ...init, status: 304 })
    const parts = [text.slice(0, 9), text.slice(9)]
    const pull = async controller => {
      await step()
      if (parts.length === 1 && headers.has('x-cut')) controller.error(new TypeError('terminated'))
      else if (parts.length) controller.enqueue(new TextEncoder().encode(parts.shift()))
      else controller.close()
    }
    return new Response(new ReadableStream({ pull }, { highWaterMark: 0 }), init)
  }
}

test('in any interleaving, each request gets its own whole response, no older than the last write', async () => {
  const run = async (scheduler, actions) => {
    const t = setup({ lockTimeout: 1e9 })
    const contexts = [t.http, t.open()]
    const revisions = { [`${ORIGIN}/0`]: 0, [`${ORIGIN}/1`]: 0 }
    const acknowledged = { ...revisions }
    scriptOrigin(t, scheduler, revisions)

    const perform = async ({ kind, context, path, lang, user, strategy }) => {
      const http = contexts[context]
      const url = `${ORIGIN}/${path}`
      const headers = { 'x-lang': lang, authorization: user, ...(kind === 'cut' && { 'x-cut': '1' }) }
      if (kind === 'clear') return http.clear()
      if (kind === 'put') {
        const revision = Number(await (await http.fetch(url, { method: 'PUT' })).text())
        return void (acknowledged[url] = Math.max(acknowledged[url], revision))
      }
      if (kind === 'prefetch') {
        const prefetch = http.prefetch([new Request(url, { headers })])
        return prefetch.catch(error => expect(error.message).toMatch(/cleared|meanwhile|replacing/))
      }
      const oldest = acknowledged[url]
      await http.cache.sync()
      const controller = new AbortController()
      if (kind === 'abort') scheduler.schedule(Promise.resolve()).then(() => controller.abort('aborted'))
      try {
        const response = await http.fetch(url, { headers, signal: controller.signal }, { strategy })
        if (kind === 'cancel') return await response.body.cancel()
        if (kind === 'ignore') return
        const body = await response.json()
        expect(body.slice(0, 3)).toEqual([url, lang, user])
        expect(body[3]).toBeGreaterThanOrEqual(oldest)
      } catch (error) {
        if (!(kind === 'abort' ? error === 'aborted' : kind === 'cut' && error.message === 'terminated'))
          throw error
      }
    }

    const drive = async work => {
      let finished = false
      work.finally(() => (finished = true)).catch(() => {})
      while (!finished || scheduler.count()) {
        if (scheduler.count()) await scheduler.waitNext(1)
        for (let i = 0; i < 4; i++) await new Promise(setImmediate)
      }
      await work
    }
    await drive(
      Promise.all(actions.map(each => scheduler.schedule(Promise.resolve()).then(() => perform(each)))),
    )
    await drive(Promise.all(actions.map(each => perform({ ...each, kind: 'read', strategy: 'cache-first' }))))
    expect(t.errors).toEqual([])
    await Promise.all(contexts.map(http => http.close()))
  }
  const actions = fc.array(action, { minLength: 8, maxLength: 24 })
  await fc.assert(fc.asyncProperty(fc.scheduler(), actions, run), {
    seed: 5861,
    numRuns: 60,
  })
})
