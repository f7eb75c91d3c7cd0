// Build tools list files by their names on disk, with nothing escaped, in the same list as URLs written by hand.
import { escapeStrayPercents } from './addresses.js'

const ENDS_IN_EXTENSION = /\.\d*[a-z]\w*$/i
const ONLY_IN_URLS = [
  // `font.svg#a.b`, `app.js?v1.min`
  /\.\d*[a-z]\w*[?#]/i,
  // `/#/users/jo.doe`
  /(^|\/)[?#][!/]/,
  // `download?file=a.pdf`, but not `Why?.html`
  /\?[^./? ]/,
]
/** As in `Help:Contents.html`. */
const FALSE_SCHEME = /^(?!(https?|data|blob):)[a-z][a-z\d+.-]*:(?!\/)/i

function escapeFileName(name: string): string {
  if (!ENDS_IN_EXTENSION.test(name) || ONLY_IN_URLS.some(pattern => pattern.test(name))) return name
  const escaped = name.replace(/[?#]/g, encodeURIComponent)
  return FALSE_SCHEME.test(name) ? `./${escaped}` : escaped
}

/** Where a name in the manifest points, if anywhere. A `%` before two hex digits is always an escape. */
export function resolveName(name: string, base: string): URL | undefined {
  try {
    const url = new URL(escapeFileName(name), base)
    if (name.includes('%')) url.pathname = escapeStrayPercents(url.pathname)
    if (name.includes('#')) url.hash = ''
    return url
  } catch {
    return undefined
  }
}
