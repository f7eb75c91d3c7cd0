import { atlas } from '../atlas.js'
import { saveCountries } from '../countries.js'
import { $ } from '../dom.js'
import { files, flagUrl } from '../files.js'
import { changeSettings } from '../state.js'

const BATCH = 50

/** Resolves to whether a service worker is running. There is none over plain http, other than on localhost. */
export async function startWorker(): Promise<boolean> {
  try {
    await navigator.serviceWorker.register('/service-worker.js')
    await navigator.serviceWorker.ready
    return true
  } catch {
    return Boolean(navigator.serviceWorker?.controller)
  }
}

/**
 * Stores the files that the pages loaded before the service worker was there to see them. A built app would
 * take this list from its bundler; the dev server has no such list, so the pages are asked.
 */
export async function saveApp(pages: Window[], hasWorker: boolean): Promise<void> {
  const status = $('#app-status')
  if (!hasWorker) return void (status.textContent = 'No service worker here, so reloading needs the server')

  const urls = pages.flatMap(page => [
    page.location.href,
    ...page.performance.getEntriesByType('resource').map(file => file.name),
  ])
  const app = new Set(urls.filter(url => !url.includes('/api/')))
  try {
    await files.prefetch(app, { strategy: 'cache-first' })
    status.textContent = '✓ Reloads with the server stopped'
    status.dataset.tier = 'memory'
  } catch {
    status.textContent = 'The app could not be saved for offline'
  }
}

/** Makes room for every country, and stores each with its flag. */
export async function saveEverything(): Promise<void> {
  const progress = $<HTMLProgressElement>('progress')
  const result = $('#save-result')
  if (result.ariaBusy) return
  const codes = atlas.map(place => place.code)
  Object.assign(progress, { hidden: false, max: codes.length, value: 0 })
  result.textContent = 'Saving…'
  result.ariaBusy = 'true'
  try {
    await changeSettings({ disk: codes.length })
    for (let start = 0; start < codes.length; start += BATCH) {
      const batch = codes.slice(start, start + BATCH)
      await saveCountries(batch)
      await files.prefetch(batch.map(flagUrl), {
        strategy: 'cache-first',
        onProgress: () => progress.value++,
      })
    }
    result.textContent = `All ${codes.length} countries and flags are saved.`
  } catch {
    result.textContent = `Stopped at ${progress.value} of ${codes.length}: the origin cannot be reached.`
  } finally {
    result.ariaBusy = null
  }
}
