// Under Playwright no tab is ever hidden, so this drives the browser itself.
import { expect, test } from 'vitest'
import { eventually, useChromium } from '../../support/browser-lab/index.js'

const lab = useChromium()

test('with reloadOnFocus, a user who goes through five tabs causes one load', async () => {
  const tabs = await lab.tabs(5)
  const last = await lab.tab()
  const visit = async tab => {
    await lab.devtools.send(tab, 'Page.bringToFront')
    await eventually(() => tab.run(() => document.visibilityState)).toBe('visible')
  }
  const inAll = work => Promise.all(tabs.map(tab => tab.run(work)))
  await visit(last)
  await eventually(() => inAll(() => document.visibilityState)).not.toContain('visible')

  await tabs[0].cache.set('k', 'old')
  await inAll(() => {
    globalThis.loads = 0
    globalThis.hasAged = false
    const options = { reloadOnFocus: true, isFresh: entry => !hasAged || entry.value === 'new' }
    globalThis.observer = cache.observe('k', () => (loads++, 'new'), options)
    observer.subscribe(() => {})
  })
  const shown = () => inAll(() => !observer.get().loading && observer.get().value)
  await eventually(shown).toEqual(tabs.map(() => 'old'))
  await inAll(() => void (hasAged = true))

  for (const tab of tabs) await visit(tab)
  await eventually(shown).toEqual(tabs.map(() => 'new'))
  expect((await inAll(() => loads)).sort()).toEqual([0, 0, 0, 0, 1])
})
