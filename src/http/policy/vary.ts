import { prefersLanguage } from '../headers/language.js'
import { splitList, splitNames } from '../headers/list.js'
import { essenceOf } from '../headers/media-type.js'

/** Among a response's varying names, stands for every header a script has set. CORS may have hidden its `Vary`. */
const UNKNOWN = '*'

/** These differ between requests of one browser only in ways that do not reach a decoded, readable response. */
const CONSTANT = /^(accept-encoding|origin|user-agent|sec-ch-.*|access-control-request-.*)$/
/** These address the cache, or are in the key already. */
const HANDLED = /^(authorization|cache-control|pragma|range|if-.*)$/
/** Lists whose members are case-insensitive, and allow white space around `;`. */
const NEGOTIATED = ['accept', 'accept-language', 'accept-charset']
/** Their values are no secret, so they need no digest. */
const PUBLIC = [...NEGOTIATED, 'sec-fetch-dest', 'sec-fetch-mode']
const FIELD_NAME = /^[\w!#$%&'*+.^`|~-]+$/

/** What selects a variant. */
export type Asking = Pick<Request, 'headers' | 'credentials' | 'destination' | 'mode' | 'referrer'>

/** The request headers that select a response (RFC 9111 §4.1), sorted, each once. */
export function varyingNames(vary: string | null, mayBeHidden: boolean): string[] {
  if (vary === null && mayBeHidden) return [UNKNOWN]
  // A malformed member, such as names with no comma between them, still yields the names in it.
  const names = splitNames(vary).flatMap(member => member.split(/[\s;",]+/))
  return [...new Set(names)].filter(name => FIELD_NAME.test(name) && !CONSTANT.test(name)).sort()
}

/** Whether cookies, which no script can see, may have selected the response. */
export function variesByCookie(names: readonly string[], request: Request): boolean {
  return names.includes('cookie') || (names.includes(UNKNOWN) && request.credentials === 'include')
}

/** The request's normalised values for `names`. Two requests match if these are equal. Secrets go through `conceal`. */
export function selectorOf(
  names: readonly string[],
  request: Asking,
  ignored: readonly string[],
  conceal: (secret: string) => string,
): string {
  if (!names.length) return ''
  const pairs: [string, string][] = []
  for (const name of names.includes(UNKNOWN) ? namesSetByScript(request) : names) {
    const value = ignored.includes(name) ? null : valueOf(name, request)
    if (value !== null) pairs.push([name, PUBLIC.includes(name) ? value : conceal(value)])
  }
  return pairs.length ? JSON.stringify(pairs) : ''
}

/** No request has such a selector, so a reader that knows nothing of opaque responses passes their entries over. */
export function opaqueSelector(selector: string): string {
  return `opaque${selector}`
}

/**
 * A request as a prefetch of it would look: without what the browser has added by the time a service worker sees it.
 * `undefined` if that makes no difference.
 */
export function asPrefetched(names: readonly string[], request: Request): Asking | undefined {
  const { destination, mode, referrer } = request
  const hidden = names.includes(UNKNOWN)
  // No script sets the headers of an element's request.
  const fromElement = hidden && destination !== ''
  // A plain `<img>` always sends cookies, but can use what was fetched without them.
  const anonymous = hidden && mode === 'no-cors'
  const ownLanguages = (hidden || names.includes('accept-language')) && hasBrowsersLanguages(request.headers)
  if (!fromElement && !anonymous && !ownLanguages) return undefined

  const headers = new Headers(fromElement ? [] : request.headers)
  if (ownLanguages) headers.delete('accept-language')
  return {
    headers,
    credentials: anonymous ? 'same-origin' : request.credentials,
    destination,
    mode,
    referrer,
  }
}

/** Firefox shows a service worker the `Accept-Language` that it adds. */
function hasBrowsersLanguages(headers: Headers): boolean {
  const languages = splitNames(headers.get('accept-language')).map(member => member.split(';', 1)[0])
  return languages.join() === browsersLanguages()
}

function browsersLanguages(): string | null {
  return (globalThis.navigator as Navigator | undefined)?.languages?.join().toLowerCase() ?? null
}

/** Whether the request's first choice of language is that of a response. */
export function selectsLanguage(request: Request, contentLanguage: string | null): boolean {
  return prefersLanguage(valueOf('accept-language', request), contentLanguage)
}

/** A selector as it would be if `Accept-Language` were ignored. */
export function withoutLanguage(selector: string): string {
  if (!selector.includes('accept-language')) return selector
  const pairs = (JSON.parse(selector) as [string, string][]).filter(([name]) => name !== 'accept-language')
  return pairs.length ? JSON.stringify(pairs) : ''
}

function namesSetByScript(request: Asking): string[] {
  const names = [...request.headers.keys()].filter(name => !CONSTANT.test(name) && !HANDLED.test(name))
  if (request.credentials === 'include') names.push('cookie')
  // With a destination, it is the browser that chose `Accept`.
  return request.destination ? names.filter(name => name !== 'accept') : names
}

/** A header's normalised value, or for one that the browser adds later, what determines it. */
function valueOf(name: string, request: Asking): string | null {
  const value = request.headers.get(name)
  if (value !== null) {
    // The browser makes up a new boundary for each `FormData`.
    if (name === 'content-type' && /^multipart\//i.test(value)) return essenceOf(value)
    const members = splitList(value)
    if (!NEGOTIATED.includes(name)) return members.join()
    const normal = members.map(normalise).join()
    return name === 'accept' && normal === '*/*' ? null : normal
  }
  switch (name) {
    case 'accept-language':
      return browsersLanguages()
    case 'cookie':
      return request.credentials === 'omit' ? null : 'sent'
    case 'referer':
      return request.referrer
    case 'sec-fetch-dest':
      return request.destination
    case 'sec-fetch-mode':
      return request.mode
    case 'service-worker-navigation-preload':
      return request.mode === 'navigate' ? 'sent' : null
    default:
      return null
  }
}

/** Parameter values other than the weight keep their case, which may matter. */
function normalise(member: string): string {
  if (member.includes('"')) return member
  const [value, ...parameters] = member.split(';').map(part => part.trim())
  const weighted = parameters.map(part => (/^q=[\d.]+$/i.test(part) ? `q=${Number(part.slice(2))}` : part))
  return [value.toLowerCase(), ...weighted.filter(part => part !== 'q=1')].join(';')
}
