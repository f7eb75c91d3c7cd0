import { CacheError } from '../../errors.js'
import { after, noop } from '../../util/async.js'
import type { ReleaseFile } from '../release/manifest.js'
import type { FileStore } from '../storage/file-store.js'
import { downloadError, fetchFile } from './fetch-file.js'

/** As many as a browser opens connections to one host. */
const CONCURRENCY = 6
/** Once a file has failed, the rest are given up when none finishes for this many ms. */
const PATIENCE = 5000

const isQuota = (error: unknown) => (error as Error | undefined)?.name === 'QuotaExceededError'

/** An error of ours as it is, and any other as a failure of storage. */
export function asCacheError(cause: unknown): CacheError {
  if (cause instanceof CacheError) return cause
  if (isQuota(cause)) return new CacheError('quota', 'There is no room to store the release', { cause })
  return new CacheError('storage', `The release could not be stored: ${String(cause)}`, { cause })
}

async function downloadFile(store: FileStore, file: ReleaseFile, signal: AbortSignal): Promise<void> {
  const response = await fetchFile(file, signal)
  try {
    await store.write(file, response)
  } catch (cause) {
    if (isQuota(cause))
      throw new CacheError('quota', `There is no room for ${file.url}`, { key: file.url, cause })
    throw downloadError(file, `was cut off, or could not be stored: ${String(cause)}`, cause)
  }
}

/**
 * Fetches and stores files. It goes on after a failure, so that the next try has less to do, and then rejects with
 * the first. A full disk stops it at once.
 */
export async function download(
  store: FileStore,
  files: readonly ReleaseFile[],
  onStored: () => void = noop,
): Promise<void> {
  const queue = files.values()
  const stop = new AbortController()
  let failure: CacheError | undefined
  let cancelStop = noop

  async function work(): Promise<void> {
    for (const file of queue) {
      if (stop.signal.aborted) return
      try {
        await downloadFile(store, file, stop.signal)
        onStored()
      } catch (cause) {
        const error = asCacheError(cause)
        if (!failure || error.code === 'quota') failure = error
        if (error.code === 'quota') stop.abort()
      }
      cancelStop()
      if (failure) cancelStop = after(PATIENCE, () => stop.abort())
    }
  }

  await Promise.all(Array.from({ length: CONCURRENCY }, work))
  cancelStop()
  if (failure) throw failure
}
