import { deleteCache } from 'tabcache'
import { createHttpCache, tierOf } from 'tabcache/http'

Object.assign(globalThis, {
  createHttpCache,
  deleteCache,
  async summarise(pending) {
    const response = await pending
    const { status, type, url } = response
    const headers = Object.fromEntries(response.headers)
    return { status, type, url, headers, tier: tierOf(response), text: await response.text() }
  },
  async install(settings) {
    const { serviceWorker } = navigator
    await serviceWorker.register(`/worker.js?settings=${encodeURIComponent(JSON.stringify(settings))}`)
    await until(() => serviceWorker.controller)
    // A request waits for the worker to be activated. WebKit sometimes never updates its `state`.
    await fetch('/blank')
  },
})
