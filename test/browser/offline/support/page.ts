// The globals of the pages that a Host serves, beside those of the lab's agent.
import { onInstallProgress } from 'tabcache/offline'

const reached = (worker, states) =>
  new Promise(resolve => {
    const look = () => states.includes(worker.state) && resolve(worker.state)
    worker.addEventListener('statechange', look)
    look()
  })

const registrationOf = () => navigator.serviceWorker.getRegistration()

globalThis.reports = []
onInstallProgress(progress => reports.push(progress))

Object.assign(globalThis, {
  /** Installs the worker that the server has now. Resolves to 'installed' or 'failed'. */
  async install(script) {
    const seen = reports.length
    const registration = await navigator.serviceWorker.register(script)
    const ended = () => reports.slice(seen).find(({ state }) => state !== 'installing')
    if (!registration.installing && !ended()) await registration.update()
    const { state } = await until(ended, 60_000)
    await until(() => !registration.installing)
    return state
  },

  /** Lets the waiting worker, if there is one, take over. */
  async takeOver() {
    // A request that meets the old worker as Chromium stops it can delay the new one by its 30 s of idle time. The
    // agent has just made one, so queue behind it.
    await read('/favicon.ico')
    const { waiting, active } = await registrationOf()
    waiting?.postMessage({ type: 'SKIP_WAITING' })
    return reached(waiting ?? active, ['activated', 'redundant'])
  },

  /** The text of a response, its status if that is an error, or 'no answer'. */
  read: (url, init) =>
    fetch(url, init).then(
      response => (response.ok ? response.text() : response.status),
      () => 'no answer',
    ),

  /** Navigates a frame. Resolves to the page's title, or to 'no answer'. */
  async visit(src) {
    const frame = Object.assign(document.createElement('iframe'), { src })
    await new Promise(resolve => {
      frame.onload = resolve
      document.body.append(frame)
    })
    const title = frame.contentDocument?.title
    frame.remove()
    return title || 'no answer'
  },

  /** The paths of the files in Cache Storage, once for each version. */
  async storedPaths() {
    const requests = []
    for (const name of await caches.keys()) requests.push(...(await (await caches.open(name)).keys()))
    const urls = requests.map(request => new URL(request.url))
    return urls.flatMap(url => (url.search.includes('ledger') ? [] : url.pathname)).sort()
  },

  deleteCaches: async () => Promise.all((await caches.keys()).map(name => caches.delete(name))),
})
