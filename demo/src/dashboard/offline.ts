import { atlas } from '../atlas.js'
import { $ } from '../dom.js'
import { save } from '../scenes/save.js'
import { changeSettings, getSettings } from '../state.js'
import { showCode } from './code.js'

const BATCH = 50

/** Starts the service worker, which saves the app's files as it installs, and shows how that went. */
export async function startWorker(): Promise<void> {
  // There are no service workers over plain http, other than on localhost.
  const registration = await navigator.serviceWorker?.register('/service-worker.js').catch(() => undefined)
  const worker = registration?.installing
  while (worker && worker.state !== 'activated' && worker.state !== 'redundant') {
    await new Promise(resolve => worker.addEventListener('statechange', resolve, { once: true }))
  }
  const status = $('#app-status')
  status.textContent = registration?.active ? '✓ Reloads with the server stopped' : 'No service worker here'
  status.dataset.tier = registration?.active ? 'memory' : 'failed'
}

/** Makes room for every country, and stores each with its flag. */
export async function saveEverything(): Promise<void> {
  const progress = $<HTMLProgressElement>('progress')
  const result = $('#save-result')
  showCode('save')
  if (result.ariaBusy) return
  const codes = atlas.map(place => place.code)
  Object.assign(progress, { hidden: false, max: codes.length, value: 0 })
  result.textContent = 'Saving…'
  result.ariaBusy = 'true'
  try {
    await changeSettings({ disk: codes.length })
    const { ttl } = await getSettings()
    for (let start = 0; start < codes.length; start += BATCH) {
      await save(codes.slice(start, start + BATCH), ttl, () => progress.value++)
    }
    result.textContent = `All ${codes.length} are saved, with flags.`
  } catch {
    result.textContent = `Stopped at ${progress.value} of ${codes.length}: the origin cannot be reached.`
  } finally {
    result.ariaBusy = null
  }
}
