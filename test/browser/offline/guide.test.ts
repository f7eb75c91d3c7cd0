// The code of docs/offline.md, run in a real worker and its pages. The Vite app's test covers the build step.
import { expect, test } from 'vitest'
import { reply } from '../../../scripts/browsers/index.js'
import { codeBlocks, readPage } from '../../package/support/markdown.js'
import { example, moduleWith } from '../../support/examples.js'
import { publishWorker } from './support/examples.js'
import { eventually, release, useWorld } from './support/world.js'

const GUIDE = 'docs/offline.md'
const [{ code: firstWorker }] = codeBlocks(readPage(GUIDE))
const world = useWorld('chromium')

async function start(code, files) {
  publishWorker(world.host, code, files)
  const tab = await world.open()
  expect(await tab.install()).toBe('installed')
  await tab.takeOver()
  await world.lab.reload(tab)
  return tab
}

function runExample(tab, heading) {
  world.host.routes['/example.js'] = moduleWith(example(GUIDE, heading))
  // As text, since Vitest would rewrite an `import()` in a function.
  return tab.run(`() => import('/example.js').then(() => {})`)
}

test('the first worker opens a deep link offline', async () => {
  const tab = await start(firstWorker, release(1))
  world.host.down = true
  expect(await tab.visit('/users/7')).toBe('release 1')
})

test('its routes answer API calls and missing images offline', async () => {
  const { host } = world
  host.routes['/api/users'] = reply('application/json', '["ann"]')
  const blank = '<svg xmlns="http://www.w3.org/2000/svg" width="7" height="7"/>'
  const tab = await start(example(GUIDE, 'Cache API data'), release(1, { 'blank.svg': blank }))
  await tab.read('/api/users')
  expect(await tab.visit('/admin')).toBe('not found')
  host.down = true
  expect(await tab.read('/api/users')).toBe('["ann"]')
  const width = await tab.run(async () => {
    const image = Object.assign(new Image(), { src: '/photo.png' })
    await image.decode()
    return image.naturalWidth
  })
  expect(width).toBe(7)
})

test('the prompt reloads into the new release', async () => {
  const tab = await start(firstWorker, release(1))
  publishWorker(world.host, firstWorker, release(2))
  expect(await tab.install()).toBe('installed')
  // In a frame, so that the tab outlives the reload.
  await tab.run(() => {
    globalThis.frame = Object.assign(document.createElement('iframe'), { src: '/' })
    return new Promise(resolve => document.body.appendChild(frame).addEventListener('load', resolve))
  })
  world.host.routes['/example.js'] = moduleWith(example(GUIDE, 'Offer an update'))
  await tab.run(() => {
    frame.contentWindow.confirm = () => true
    const page = frame.contentDocument
    page.body.append(Object.assign(page.createElement('script'), { type: 'module', src: '/example.js' }))
  })
  await eventually(() => tab.run(() => frame.contentDocument.title)).toBe('release 2')
  expect(await tab.read('/assets/lazy-1.js')).toBe('export default 1')
})

test('a page follows an install, and hears why it failed', async () => {
  const tab = await start(firstWorker, release(1))
  await tab.run(() => {
    globalThis.said = []
    console.log = console.warn = (...words) => said.push(words.join(' '))
  })
  await runExample(tab, "Show an install's progress")
  publishWorker(world.host, firstWorker, release(2))
  world.host.routes['/plain.js'] = reply('text/html', 'The home page')
  expect(await tab.install()).toBe('failed')
  const said = await tab.run(() => said)
  expect([said[0], said.at(-1)]).toEqual([
    'Saved 0 of 3 files',
    expect.stringMatching(/^load-failed .*plain\.js/),
  ])
})
