import { CacheLoadError } from '../../errors.js'
import { copyHead } from '../../http/body/responses.js'
import { essenceOf } from '../../http/headers/media-type.js'
import { canServe } from '../../http/policy/destination.js'
import { noop } from '../../util/async.js'
import { extensionOf } from '../release/addresses.js'
import type { ReleaseFile } from '../release/manifest.js'

const DESTINATIONS: [extensions: RegExp, destination: string][] = [
  [/^[cm]?js$/, 'script'],
  [/^css$/, 'style'],
  [/^(a?png|jpe?g|gif|webp|avif|jxl|svg|ico|bmp)$/, 'image'],
  [/^(woff2?|[ot]tf|eot)$/, 'font'],
  [/^(mp[34]|m4[av]|webm|og[agv]|opus|wav|flac|aac|mov)$/, 'video'],
]
/** Files that a page fetches and reads for itself, whatever their type. They are never pages, though. */
const DATA =
  /^(json|webmanifest|map|wasm|txt|csv|md|xml|ya?ml|vtt|pdf|zip|gz|br|bin|data?|db|sqlite|gl(b|tf))$/

export const downloadError = (file: ReleaseFile, problem: string, cause?: unknown): CacheLoadError =>
  new CacheLoadError('load-failed', `${file.url} ${problem}`, { key: file.url, cause })

/** Why a response cannot be the file, if it cannot. */
function problemWith(response: Response, file: ReleaseFile): string | undefined {
  if (!response.ok || response.status === 206) return `was answered with status ${response.status}`
  const url = new URL(file.url)
  const extension = extensionOf(url)
  const type = essenceOf(response.headers.get('content-type'))
  const isPage = type === 'text/html' || type === 'application/xhtml+xml'
  const destination = DESTINATIONS.find(([extensions]) => extensions.test(extension))?.[1]
  if (isPage && (destination || DATA.test(extension)))
    return `was answered with a page (${type}), as some hosts answer for a file that they do not have`
  if (destination && !canServe(type, destination))
    return `was answered with ${type}, which cannot be a .${extension} file`
  if (isPage && response.redirected && new URL(response.url).origin !== url.origin)
    return `was redirected to a page of another site, ${response.url}`
  return undefined
}

async function fetchChecked(file: ReleaseFile, cache: RequestCache, signal: AbortSignal): Promise<Response> {
  const { url, integrity } = file
  const response = await fetch(url, { cache, integrity, signal }).catch((cause: unknown) => {
    // `fetch` does not tell the two apart.
    throw downloadError(
      file,
      `could not be fetched${integrity ? ', or does not match its integrity' : ''}`,
      cause,
    )
  })
  const problem = problemWith(response, file)
  if (!problem) return response
  response.body?.cancel().catch(noop)
  throw downloadError(file, problem)
}

/** A navigation fails on a response that was redirected, and Cache Storage refuses `Vary: *`. A copy has neither. */
export function replayable(response: Response): Response {
  if (!response.redirected && !response.headers.get('vary')?.includes('*')) return response
  const copy = copyHead(response, response.body)
  copy.headers.delete('vary')
  return copy
}

/** Fetches a file from the server, and rejects with an error that names it if what comes cannot be that file. */
export async function fetchFile(file: ReleaseFile, signal: AbortSignal): Promise<Response> {
  // The page may have just loaded a hashed file, so the server need only confirm the browser's copy. That copy may
  // also be a wrong answer from earlier, though.
  const confirmed = file.immutable && (await fetchChecked(file, 'no-cache', signal).catch(noop))
  return replayable(confirmed || (await fetchChecked(file, 'reload', signal)))
}
