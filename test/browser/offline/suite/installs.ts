import { createHash, randomBytes } from 'node:crypto'
import { describe, expect, test } from 'vitest'
import { reply } from '../../../../scripts/browsers/index.js'
import { cutOff, manifestOf, stall } from '../support/host.js'
import { eventually, page, pathsOf, release } from '../support/world.js'

const integrityOf = body => `sha384-${createHash('sha384').update(body).digest('base64')}`

export function installs(world) {
  /** Checks that a new tab gets all of a release with no network. */
  async function expectWholeOffline(n) {
    world.host.down = true
    const tab = await world.open('/deep/link')
    expect(await tab.title()).toBe(`release ${n}`)
    expect(await tab.read('/plain.js')).toBe(`// plain ${n}`)
    expect(await tab.read(`/assets/lazy-${n}.js`)).toBe(`export default ${n}`)
    world.host.down = false
    return tab
  }

  describe('an install', () => {
    test('fetches only what changed, and waits until it is told to take over', async () => {
      const tab = await world.start()
      await world.host.deploy(release(2))
      expect(await tab.install()).toBe('installed')
      expect(world.host.takeRequests()).toEqual(['/assets/lazy-2.js', '/index.html', '/plain.js'])
      await expectWholeOffline(1)
      await tab.takeOver()
      await expectWholeOffline(2)
    })

    test("goes past the browser's cache, even for a wrong answer under a hashed name", async () => {
      const { host } = world
      const forEver = { 'cache-control': 'max-age=31536000, immutable' }
      host.headers = forEver
      const tab = await world.start()
      const wrong = reply('text/html', 'Not here yet', {
        ...forEver,
        'last-modified': new Date().toUTCString(),
      })
      host.routes['/assets/lazy-2.js'] = wrong
      await tab.read('/assets/lazy-2.js')
      host.routes['/assets/lazy-2.js'] = (request, response) =>
        request.headers['if-modified-since']
          ? response.writeHead(304).end()
          : reply('text/javascript', 'export default 2')(request, response)
      await world.update(tab, release(2))
      await expectWholeOffline(2)
    })

    test.for([
      ['is cut off', cutOff, /cut off|could not be fetched/],
      ['is missing', (_, response) => response.writeHead(404).end(), /status 404/],
      ['is answered with the index page', reply('text/html', page('release 2')), /with a page/],
      ['is answered with JSON', reply('application/json', '{}'), /application\/json/],
    ])('fails if a script %s, and the next fetches only that', async ([, answer, problem]) => {
      const { host } = world
      const tab = await world.start()
      await host.deploy(release(2))
      host.routes['/assets/lazy-2.js'] = answer
      expect(await tab.install()).toBe('failed')
      const { error } = await tab.lastReport()
      expect(error).toMatchObject({ code: 'load-failed', url: `${host.origin}/assets/lazy-2.js` })
      expect(error.message).toContain('/assets/lazy-2.js')
      expect(error.message).toMatch(problem)
      await expectWholeOffline(1)

      host.takeRequests()
      host.routes = {}
      await world.update(tab, release(2))
      expect(host.takeRequests()).toEqual(['/assets/lazy-2.js'])
      await expectWholeOffline(2)
    })

    test('that has failed does not wait for a file that hangs', async () => {
      const tab = await world.start()
      await world.host.deploy(release(2))
      world.host.routes = { '/assets/lazy-2.js': cutOff, '/plain.js': stall }
      expect(await tab.install()).toBe('failed')
      expect((await tab.lastReport()).error.url).toMatch(/lazy-2\.js$/)
    })

    test('that fails frees what the last failure left, and spares the release that waits', async () => {
      const { host } = world
      const tab = await world.start()
      await host.deploy(release(2))
      await tab.install()
      host.routes['/plain.js'] = cutOff
      for (const n of [3, 4]) {
        await host.deploy(release(n))
        expect(await tab.install()).toBe('failed')
      }
      await tab.takeOver()
      const chunks = (await tab.storedPaths()).filter(path => path.includes('lazy'))
      expect(chunks).toEqual(['/assets/lazy-1.js', '/assets/lazy-2.js', '/assets/lazy-4.js'])
      await expectWholeOffline(2)
    })

    test('that is killed leaves the running release whole, and is taken up where it was', async () => {
      const { host } = world
      const tab = await world.start()
      await host.deploy(release(2))
      host.routes['/plain.js'] = stall
      tab.install().catch(() => {})
      await eventually(() => tab.lastReport()).toEqual({ state: 'installing', done: 2, total: 3 })
      host.down = true
      await world.restart()
      const next = await expectWholeOffline(1)

      host.takeRequests()
      host.routes = {}
      await world.update(next, release(2))
      expect(host.takeRequests()).toEqual(['/plain.js'])
      await expectWholeOffline(2)
    })

    test('checks integrity, also of a file that was stored without', async () => {
      const { host } = world
      const tab = await world.start()
      const withIntegrity = body => ({
        manifest: manifestOf(release(1)).map(entry =>
          entry.url === 'plain.js' ? { ...entry, integrity: integrityOf(body) } : entry,
        ),
      })
      await host.deploy(release(1), withIntegrity('something else'))
      expect(await tab.install()).toBe('failed')
      expect((await tab.lastReport()).error.message).toMatch(/plain\.js .*integrity/)
      await world.update(tab, release(1), withIntegrity('// plain 1'))
      await expectWholeOffline(1)
    })

    test('is followed by every page of the app, controlled or not', async () => {
      const { host } = world
      await host.deploy(release(1))
      const tabs = [await world.open(), await world.open()]
      const held = new Promise(resolve => (host.routes['/plain.js'] = (...args) => resolve(args)))
      const installed = tabs[0].install()
      await eventually(() => tabs[1].lastReport()).toEqual({ state: 'installing', done: 3, total: 4 })
      reply('text/javascript', '')(...(await held))
      await installed
      for (const tab of tabs) {
        await eventually(() => tab.lastReport()).toEqual({ state: 'installed', done: 4, total: 4 })
        expect(await tab.run(() => reports[0])).toEqual({ state: 'installing', done: 0, total: 4 })
      }
    })

    test.runIf(world.engine === 'chromium')(
      'fails cleanly on a full disk, and gives the room back',
      async () => {
        const tab = await world.start()
        const { usage } = await tab.run(() => navigator.storage.estimate())
        await world.lab.devtools.setQuota(tab, usage + 3_000_000)
        const large = release(2, { 'a.bin': randomBytes(2_000_000), 'b.bin': randomBytes(2_000_000) })
        await world.host.deploy(large)
        expect(await tab.install()).toBe('failed')
        expect((await tab.lastReport()).error.code).toBe('quota')
        expect(await tab.storedPaths()).toEqual(pathsOf(1))
        await expectWholeOffline(1)

        await world.lab.devtools.setQuota(tab)
        await world.update(tab, large)
        await expectWholeOffline(2)
      },
    )
  })

  describe('a rollback', () => {
    test('fetches nothing while a tab still runs the release, and all that changed otherwise', async () => {
      const { host, lab } = world
      const tab = await world.start()
      await world.update(tab, release(2))
      host.takeRequests()
      await world.update(tab, release(1))
      expect(host.takeRequests()).toEqual([])
      await lab.closeTab(await expectWholeOffline(1))

      await world.update(tab, release(2))
      await lab.reload(tab)
      await eventually(() => tab.read('/same.css').then(tab.storedPaths)).toEqual(pathsOf(2))
      host.takeRequests()
      await world.update(tab, release(1))
      expect(host.takeRequests()).toEqual(['/assets/lazy-1.js', '/index.html', '/plain.js'])
      await expectWholeOffline(1)
    })

    test('replaces a release that is waiting', async () => {
      const tab = await world.start()
      await world.host.deploy(release(2))
      await tab.install()
      await world.update(tab, release(1))
      expect(await tab.storedPaths()).toEqual(pathsOf(1))
      await expectWholeOffline(1)
    })
  })

  describe('when the stored files are deleted', () => {
    test('requests go to the network, and the release is stored again', async () => {
      const tab = await world.start()
      await tab.deleteCaches()
      world.host.down = true
      expect(await tab.read('/plain.js')).toBe('no answer')
      world.host.down = false
      expect(await tab.visit('/deep/link')).toBe('release 1')
      await eventually(() => tab.read('/plain.js').then(tab.storedPaths)).toEqual(pathsOf(1))
      await expectWholeOffline(1)

      await world.update(tab, release(2))
      expect(await tab.read('/plain.js')).toBe('// plain 1')
    })

    test("a newer release's files are not taken for the running one's", async () => {
      const tab = await world.start()
      await tab.deleteCaches()
      await world.host.deploy(release(2))
      expect(await tab.read('/plain.js')).toBe('// plain 2')
      await eventually(() => tab.run(async () => !!(await navigator.serviceWorker.ready).waiting)).toBe(true)
      expect(await tab.storedPaths()).toEqual(pathsOf(2))
      await tab.takeOver()
      await world.update(tab, release(1))
      await expectWholeOffline(1)
    })

    test.runIf(world.engine === 'chromium')(
      "with all of the site's data, the next visit installs",
      async () => {
        const tab = await world.start()
        await world.lab.devtools.clearSiteData(tab)
        expect(await tab.read('/plain.js')).toBe('// plain 1')
        await world.lab.reload(tab)
        await world.update(tab, release(1))
        await expectWholeOffline(1)
      },
    )
  })
}
