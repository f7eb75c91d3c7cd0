import { onInstallProgress } from 'tabcache/offline'
import { Workbox } from 'workbox-window'
import { find } from './dom.js'

const say = (text: string) => void (find('#status').textContent = text)

/** Registers the worker, shows how installs go, and offers each new release. */
export function offerUpdates() {
  const workbox = new Workbox('/sw.js')
  const button = find('#update')

  onInstallProgress(({ state, done, total, error }) => {
    Object.assign(find('progress'), { hidden: state !== 'installing', value: done, max: total || 1 })
    if (error) say(`The download failed: ${error.message}`)
  })

  workbox.addEventListener('waiting', () => {
    say('A new release is ready.')
    button.hidden = false
  })
  // Only the tab whose button was pressed reloads. The others go on with the release that they have.
  button.onclick = async () => {
    const registration = await navigator.serviceWorker.ready
    if (!registration.waiting) return location.reload()
    workbox.addEventListener('controlling', () => location.reload())
    workbox.messageSkipWaiting()
  }
  find('#check').onclick = () => workbox.update().catch(() => say('The server cannot be reached.'))

  void navigator.serviceWorker.ready.then(() => button.hidden && say('Ready to work offline.'))
  void workbox.register()
}
