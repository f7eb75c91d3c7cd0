import type { Release } from '../release/manifest.js'
import type { FileStore } from '../storage/file-store.js'
import { worker } from '../worker.js'
import { asCacheError, download } from './download.js'

/** How long after a failed download the next may start, in ms. */
const PAUSE = 5000

/** The worker's script holds the manifest, so the server has this release if it has this script. */
async function serverHasThisRelease(): Promise<boolean> {
  const { registration } = worker
  const hasSuccessor = () => !!(registration.installing ?? registration.waiting)
  try {
    if (!hasSuccessor()) await registration.update()
    return !hasSuccessor()
  } catch {
    return false
  }
}

/**
 * Returns a function that stores the active release again, after the browser or other code has deleted files of it.
 * It never rejects, and calls made together share the work.
 *
 * @param record Enters the release in the ledger, which may be gone too.
 */
export function restorer(
  store: FileStore,
  release: Release,
  record: () => Promise<void>,
): () => Promise<void> {
  let running: Promise<void> | undefined
  let failedAt = -Infinity

  async function restore(): Promise<void> {
    await record()
    // Otherwise a newer release's files would be stored under this one's revisions.
    if (performance.now() < failedAt + PAUSE || !(await serverHasThisRelease())) return
    try {
      await download(store, await store.missingFrom(release))
    } catch (error) {
      failedAt = performance.now()
      console.warn(`tabcache: the release could not be stored again. ${asCacheError(error).message}`)
    }
  }

  return () => {
    running ??= restore().finally(() => {
      running = undefined
    })
    return running
  }
}
