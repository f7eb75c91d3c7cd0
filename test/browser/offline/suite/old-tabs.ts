import { describe, expect, test } from 'vitest'
import { eventually, page, pathsOf, release } from '../support/world.js'

export function oldTabs(world) {
  const inChromium = world.engine === 'chromium'
  /** Vitest would rewrite an `import()` that it could see. */
  const importIn = (tab, path) => tab.run(`async path => (await import(path)).default`, path)
  /** The worker looks for closed tabs after a request. */
  const storedAfterUse = tab => tab.read('same.css').then(tab.storedPaths)

  describe('a tab of an older release', () => {
    test('gets its own files through several deploys, and they leave when it does', async () => {
      const { host, lab } = world
      const first = await world.start()
      await world.update(first, release(2))
      const second = await world.open()
      await world.update(second, release(3))
      await world.update(second, release(4))
      const fourth = await world.open()
      host.down = true

      for (const [n, tab] of Object.entries({ 1: first, 2: second, 4: fourth })) {
        if (inChromium) await world.stopWorkers(tab)
        expect(await importIn(tab, `/assets/lazy-${n}.js`)).toBe(Number(n))
        expect(await tab.read('/plain.js')).toBe(`// plain ${n}`)
      }
      expect(await fourth.storedPaths()).not.toContain('/assets/lazy-3.js')

      await lab.closeTab(first)
      await eventually(() => storedAfterUse(fourth)).not.toContain('/assets/lazy-1.js')
      expect(await second.read('/plain.js')).toBe('// plain 2')
      await lab.reload(second)
      expect(await second.read('/plain.js')).toBe('// plain 4')
      await eventually(() => storedAfterUse(fourth)).toEqual(pathsOf(4))
    })

    test('starts workers that get its files too', async () => {
      const script = "onmessage = async () => postMessage(await (await fetch('/plain.js')).text())"
      const tab = await world.start(release(1, { 'worker.js': script }))
      await world.update(tab, release(2))
      world.host.down = true
      const ask = () =>
        tab.run(() => {
          globalThis.worker ??= new Worker('/worker.js')
          worker.postMessage('')
          return new Promise(resolve => (worker.onmessage = ({ data }) => resolve(data)))
        })
      expect(await ask()).toBe('// plain 1')
    })

    test('starts blob: workers that get its removed files, which a new tab does not', async () => {
      const old = await world.start(release(1, { 'chunk-1.js': '// chunk 1' }))
      await world.update(old, release(2))
      const fresh = await world.open()
      expect(await fresh.read('/chunk-1.js')).toBe(404)
      const script = `fetch('${world.host.origin}/chunk-1.js').then(r => r.text()).then(text => postMessage(text))`
      const answer = await old.run(script => {
        const worker = new Worker(URL.createObjectURL(new Blob([script], { type: 'text/javascript' })))
        return new Promise(resolve => (worker.onmessage = ({ data }) => resolve(data)))
      }, script)
      expect(answer).toBe('// chunk 1')
    })

    test('may be the first page, which no worker controlled until a later one claimed it', async () => {
      await world.host.deploy(release(1))
      const tab = await world.open()
      await tab.install()
      await tab.takeOver()
      expect(await tab.run(() => navigator.serviceWorker.controller)).toBe(null)

      await world.host.deploy(release(2), { options: () => ({ skipWaiting: true, clientsClaim: true }) })
      await tab.install()
      await tab.run(() => until(() => navigator.serviceWorker.controller).then(() => {}))
      world.host.down = true
      expect(await importIn(tab, '/assets/lazy-1.js')).toBe(1)
      expect(await tab.read('/plain.js')).toBe('// plain 1')
      expect(await tab.visit('/')).toBe('release 2')
    })

    test('keeps the next release waiting until it closes', async () => {
      const tab = await world.start()
      await world.host.deploy(release(2), { options: () => ({ navigateFallbackDenylist: [/^\/outside/] }) })
      await tab.install()
      expect(await tab.visit('/')).toBe('release 1')
      await world.lab.closeTab(tab)
      const titleOfNewTab = async () => {
        const next = await world.open()
        return next.title().finally(() => world.lab.closeTab(next))
      }
      await expect.poll(titleOfNewTab, { timeout: 60_000, interval: 1000 }).toBe('release 2')
      const last = await world.open()
      await eventually(() => storedAfterUse(last)).toEqual(pathsOf(2))
    })

    test.runIf(inChromium)('keeps its files while it is frozen', async () => {
      const old = await world.start()
      const other = await world.open()
      const thaw = await world.lab.devtools.freeze(old)
      await world.update(other, release(2))
      await world.lab.reload(other)
      await world.update(other, release(3))
      await thaw()
      expect(await old.read('/plain.js')).toBe('// plain 1')
    })
  })

  describe('apps in different scopes', () => {
    test('leave each other alone, even with one inside the other and a file in common', async () => {
      const { host, lab } = world
      const inner = { base: '/inner/', manifest: [{ url: 'index.html', revision: '1' }, '/assets/lazy-1.js'] }
      await host.deploy(release(1))
      const innerTab = await world.start({ 'index.html': page('inner') }, inner)
      const outerTab = await world.start()
      await world.update(outerTab, release(2))
      await lab.reload(outerTab)

      const expected = [...pathsOf(2), '/assets/lazy-1.js', '/inner/index.html'].sort()
      await eventually(() => storedAfterUse(outerTab)).toEqual(expected)
      host.down = true
      expect(await innerTab.run(() => reports)).toEqual([])
      expect(await innerTab.read('/assets/lazy-1.js')).toBe('export default 1')
      expect(await innerTab.visit('/inner/deep')).toBe('inner')
      expect(await innerTab.visit('/deep')).toBe('release 2')
    })
  })
}
