import { afterAll, afterEach, beforeAll, beforeEach, expect } from 'vitest'
import { bundle } from '../../../../scripts/browsers/index.js'
import { within } from '../../../../src/util/async.js'
import { Lab } from '../../../support/browser-lab/lab.js'
import { Host } from './host.js'

export { eventually } from '../../../support/browser-lab/index.js'

const [agent, helpers] = await Promise.all([
  bundle(new URL('../../../support/browser-lab/inside/agent.ts', import.meta.url)),
  bundle(new URL('./page.ts', import.meta.url)),
])

/** A page that tests can run code in. The agent looks in the query for its link, which here is in the fragment. */
export const page = title => `<!doctype html><meta charset="utf-8"><title>${title}</title>
<link rel="icon" href="data:,"><body><script>if (location.hash) {
  const address = location.href
  history.replaceState(null, '', location.hash.slice(2))
  ;${agent};${helpers};
  history.replaceState(null, '', address)
}</script>`

/** The files of release `n`: a page, a hashed chunk, a file that keeps its name, and one that never changes. */
export const release = (n, more = {}) => ({
  'index.html': page(`release ${n}`),
  [`assets/lazy-${n}.js`]: `export default ${n}`,
  'plain.js': `// plain ${n}`,
  'same.css': 'body {}',
  ...more,
})

/** The paths of those files, sorted. */
export const pathsOf = n => [`/assets/lazy-${n}.js`, '/index.html', '/plain.js', '/same.css']

/** Names the step that hangs, which the test's own timeout would not. */
const inTime = (step, work) => within(60_000, work, () => new Error(`No end to ${step}`))

/** One browser, with a new host and no tabs at the start of each test. */
export function useWorld(engine) {
  const lab = new Lab(engine)
  const world = {
    engine,
    lab,
    host: undefined,

    /** A tab, with the page's helpers as methods. */
    async open(path = '/') {
      const tab = await inTime(`opening ${path}`, lab.tab(`${world.host.origin}${path}#`))
      for (const name of ['takeOver', 'read', 'visit', 'storedPaths', 'deleteCaches'])
        tab[name] = (...args) =>
          inTime(
            name,
            tab.run((name, args) => globalThis[name](...args), name, args),
          )
      tab.install = (script = '/sw.js') => tab.run(script => install(script), script)
      tab.title = () => tab.run(() => document.title)
      tab.lastReport = () => tab.run(() => reports.at(-1))
      return tab
    },

    /** Deploys and installs a first release. Resolves to a tab that it controls. */
    async start(files = release(1), settings = {}) {
      const { base = '/' } = settings
      await world.host.deploy(files, settings)
      const tab = await world.open(base)
      expect(await tab.install(`${base}sw.js`)).toBe('installed')
      await tab.takeOver()
      await inTime('reloading', lab.reload(tab))
      world.host.takeRequests()
      return tab
    },

    /** Deploys a release, and has it installed and take over while `tab` stays open. */
    async update(tab, files, settings = {}) {
      await world.host.deploy(files, settings)
      expect(await tab.install(`${settings.base ?? '/'}sw.js`)).toBe('installed')
      expect(await tab.takeOver()).toBe('activated')
    },

    /** Stops every service worker, as Chromium does to one that is idle. */
    async stopWorkers(tab) {
      await lab.devtools.send(tab, 'ServiceWorker.enable')
      await lab.devtools.send(tab, 'ServiceWorker.stopAllWorkers')
    },

    /** Kills the browser, and starts it on the same profile. */
    async restart() {
      await lab.kill()
      await lab.launch()
    },
  }

  beforeAll(() => lab.launch())
  afterAll(() => lab.dispose())
  beforeEach(async () => void (world.host = await Host.start()))
  afterEach(async ({ task }) => {
    await world.host.close()
    // A tab that failed to load cannot be told to close.
    await (task.result.state === 'fail' ? world.restart() : inTime('closing', lab.closeAll()))
    expect(lab.takeUncaught()).toEqual([])
  })
  return world
}
