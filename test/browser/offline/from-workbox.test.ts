import { text } from 'node:stream/consumers'
import { expect, test } from 'vitest'
import { bundle, reply } from '../../../scripts/browsers/index.js'
import { codeBlocks, readPage } from '../../package/support/markdown.js'
import { publishWorker } from './support/examples.js'
import { eventually, page, useWorld } from './support/world.js'

const world = useWorld('chromium')

/** The guide's worker, with its code for background sync. */
function publishGuide(title) {
  const blocks = codeBlocks(readPage('docs/from-workbox.md')).map(block => block.code)
  publishWorker(world.host, blocks.join('\n'), { 'index.html': page(title) })
}

test("a worker takes over from Workbox's, and deletes its precache but no other cache", async () => {
  const { host, lab } = world
  const script = await bundle(new URL('./support/workbox-only.ts', import.meta.url), { mode: 'production' })
  host.publish({ 'index.html': page('before'), 'sw.js': script })
  const tab = await world.open()
  const others = [`workbox-precache-v2-${host.origin}/inner/`, `workbox-runtime-${host.origin}/`]
  await tab.run(async others => {
    await navigator.serviceWorker.register('/sw.js')
    await navigator.serviceWorker.ready
    for (const name of others) await caches.open(name)
  }, others)
  await lab.reload(tab)
  const workboxCaches = async () =>
    (await tab.run(() => caches.keys())).filter(name => name.includes('workbox'))
  expect(await workboxCaches()).toHaveLength(3)

  publishGuide('after')
  await tab.install()
  await tab.takeOver()
  expect(await workboxCaches()).toEqual(others)
  host.down = true
  expect(await tab.visit('/')).toBe('after')
})

test('workbox-background-sync queues and replays writes to URLs whose reads a route caches', async () => {
  const { host, lab } = world
  const notes = ['first']
  host.routes['/api/notes'] = async (request, response) => {
    if (request.method === 'POST') notes.push(await text(request))
    reply('text/plain', notes.join())(request, response)
  }
  publishGuide('app')
  const tab = await world.open()
  await tab.install()
  await tab.takeOver()
  await lab.reload(tab)
  expect(await tab.read('/api/notes')).toBe('first')

  host.down = true
  expect(await tab.read('/api/notes', { method: 'POST', body: 'second' })).toBe('no answer')
  await eventually(() => tab.read('/api/notes')).toBe('first')

  // The browser would send this event in some minutes. It numbers the registrations of this file's tests from 0.
  host.down = false
  await lab.devtools.send(tab, 'ServiceWorker.enable')
  const sync = { origin: host.origin, tag: 'workbox-background-sync:writes', lastChance: false }
  await eventually(async () => {
    for (const registrationId of ['0', '1'])
      await lab.devtools.send(tab, 'ServiceWorker.dispatchSyncEvent', { ...sync, registrationId })
    return tab.read('/api/notes')
  }).toBe('first,second')
})
