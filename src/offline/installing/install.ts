import { CacheError } from '../../errors.js'
import { noop } from '../../util/async.js'
import { idOf, type Release } from '../release/manifest.js'
import type { FileStore } from '../storage/file-store.js'
import { asCacheError, download } from './download.js'
import { ProgressReporter } from './progress.js'

/** Stores what is missing of a release. If it rejects, the browser drops this worker and keeps the one it has. */
export async function install(store: FileStore, release: Release): Promise<void> {
  const progress = new ProgressReporter()
  try {
    const id = await idOf(release)
    // From here on, the running worker deletes no file of this release.
    await store.changeLedger(ledger => ledger.beginInstall(id, release))
    const missing = await store.missingFrom(release)
    progress.begin(missing.length)
    await download(store, missing, () => progress.advance())
    await store.changeLedger(async ledger => {
      const [lost] = await store.missingFrom(release)
      if (lost)
        throw new CacheError('storage', `${lost.url} was deleted during the install`, { key: lost.url })
      ledger.completeInstall(id, release)
    })
    await progress.end()
  } catch (cause) {
    const error = asCacheError(cause)
    // The running app needs the room more than the next try needs a head start.
    if (error.code === 'quota') await store.changeLedger(ledger => ledger.dropFailedInstalls()).catch(noop)
    // Not every browser shows why an install failed.
    console.error(`tabcache: the install failed. ${error.message}`)
    await progress.end(error)
    throw error
  }
}
