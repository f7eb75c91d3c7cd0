// Installs and opens the app of node/offline.js under each contender's worker.
import { ensure } from '../support/data.js'
import { failOnErrors, interleave, report, sleep, time } from '../support/measure.js'

const NAVIGATIONS = 5

const tellHost = async command => (await fetch(`/${command}`, { method: 'POST' })).json()

/** Resolves once the worker is active. Each round has a scope, and so URLs, of its own. */
async function install(name, round) {
  const registration = await navigator.serviceWorker.register(`/apps/${name}/${round}/sw.js`)
  const worker = registration.installing
  await new Promise((resolve, reject) => {
    worker.onstatechange = () => {
      if (worker.state === 'activated') resolve()
      if (worker.state === 'redundant') reject(new Error(`${name} failed to install`))
    }
  })
  return registration
}

/** Resolves to the ms until a deep link has loaded with its files. */
async function navigate(name, round, { pageFiles }) {
  const frame = Object.assign(document.createElement('iframe'), { src: `/apps/${name}/${round}/deep/link` })
  const [ms] = await time(
    () =>
      new Promise(resolve => {
        frame.onload = resolve
        document.body.append(frame)
      }),
  )
  const { loaded, document: inner } = frame.contentWindow
  const styles = [...inner.styleSheets].filter(sheet => sheet.cssRules.length).length
  const images = [...inner.images].filter(image => image.naturalWidth).length
  ensure(1 + loaded + styles + images === pageFiles, `${name} did not serve every file`)
  frame.remove()
  return ms
}

const scenarios = {
  async 'offline-install'(job, contenders) {
    const samples = await interleave(job, contenders, async (_, round, name) => {
      const [ms, registration] = await time(() => install(name, round))
      ensure((await tellHost('go-offline')) === job.files, `${name} did not fetch each file once`)
      await navigate(name, round, job)
      await tellHost('go-online')
      await registration.unregister()
      for (const cache of await caches.keys()) await caches.delete(cache)
      await sleep(300)
      return ms
    })
    return { title: `Installing ${job.files} files`, unit: 'ms', samples }
  },

  async 'offline-navigation'(job, contenders) {
    for (const [name] of contenders) await install(name, 0)
    await tellHost('go-offline')
    const samples = await interleave(job, contenders, async (_, round, name) => {
      let total = 0
      for (let i = 0; i < NAVIGATIONS; i++) {
        await tellHost('stop-workers')
        // Otherwise the renderer still holds some of the last page's files.
        globalThis.gc()
        await sleep(50)
        total += await navigate(name, 0, job)
      }
      return total / NAVIGATIONS
    })
    return {
      title: `An offline navigation with ${job.pageFiles} files, from a stopped worker`,
      unit: 'ms',
      samples,
    }
  },
}

async function main() {
  const job = await tellHost('job')
  const result = await scenarios[job.name](
    job,
    job.contenders.map(name => [name]),
  )
  await report({ results: [{ ...result, targets: { Workbox: [1] } }] })
}

failOnErrors()
void main()
