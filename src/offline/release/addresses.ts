import type { OfflineOptions } from '../types.js'

const NEEDS_NO_ESCAPE = /^[\w./~-]*$/
const CAMPAIGN_PARAMETERS = [/^utm_/, /^fbclid$/]

/** Unlike `test`, this does not depend on the `lastIndex` of a pattern with the `g` flag. */
export const matchesAny = (patterns: readonly RegExp[], text: string): boolean =>
  patterns.some(pattern => text.search(pattern) >= 0)

/** In lower case, with no dot. It is `''` if there is none. */
export const extensionOf = (url: URL): string => /\.(\w+)$/.exec(url.pathname)?.[1].toLowerCase() ?? ''

/** Escapes each `%` that stands for itself. */
export const escapeStrayPercents = (path: string): string => path.replace(/%(?![\da-f]{2})/gi, '%25')

function respell(segment: string): string {
  try {
    return encodeURIComponent(decodeURIComponent(escapeStrayPercents(segment)))
  } catch {
    // The escapes are not UTF-8.
    return encodeURIComponent(segment)
  }
}

const pathOf = (path: string) => (NEEDS_NO_ESCAPE.test(path) ? path : path.split('/').map(respell).join('/'))

function queryOf(url: URL, ignored: readonly RegExp[] = []): string {
  if (!url.search) return ''
  const kept = [...url.searchParams].filter(([name]) => !matchesAny(ignored, name))
  return kept.length ? `?${new URLSearchParams(kept)}` : ''
}

/** A URL in the one spelling that files are looked up by: `/a@2x.png` and `/a%402x.png` have the same address. */
export const addressOf = (url: URL): string => url.origin + pathOf(url.pathname) + queryOf(url)

/** The addresses of the files that may answer for a URL, best first, in Workbox's order. */
export function* addressesFor(url: URL, options: OfflineOptions): Generator<string> {
  const { directoryIndex = 'index.html', cleanURLs = true, urlManipulation } = options
  const path = url.origin + pathOf(url.pathname)
  yield path + queryOf(url)

  const query = queryOf(url, options.ignoreURLParametersMatching ?? CAMPAIGN_PARAMETERS)
  yield path + query
  if (directoryIndex && path.endsWith('/')) yield path + pathOf(directoryIndex) + query
  if (cleanURLs) yield `${path}.html${query}`
  for (const other of urlManipulation?.({ url: new URL(url) }) ?? []) yield addressOf(new URL(other, url))
}
