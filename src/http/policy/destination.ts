import { essenceOf } from '../headers/media-type.js'
import { fieldOf, type Fields } from './fields.js'

/** The JavaScript types of the MIME Sniffing standard, and WebAssembly, which a module may import. */
const SCRIPT =
  /^((text|application)\/(x-)?(java|ecma)script|text\/(javascript1\.[0-5]|jscript|livescript)|application\/wasm)$/
const JSON_TYPE = /^(application|text)\/json$|\+json$/
const HTML = /^(text\/html|application\/xhtml\+xml)$/
/** What proxies and storage services write their errors in. */
const NOTICE = /^(text\/plain|(text|application)\/xml)$/
/** What a server says of a file that it does not know. */
const UNKNOWN = /^(|text\/plain|[\w-]+\/(x-)?(octet-stream|unknown.*))$/

const isImageOrMedia = (type: string): boolean => /^(image|audio|video)\//.test(type)
/** What an error page or a portal is written in, and no image, font or film is. */
const isText = (type: string): boolean =>
  HTML.test(type) || JSON_TYPE.test(type) || SCRIPT.test(type) || type === 'text/css'

/**
 * Whether a response with this `Content-Type` can be what a request with this `destination` is after. A vague type
 * passes wherever browsers go by the bytes, unless `nosniff` forbids that. A document or a `fetch` takes any type.
 */
export function canServe(contentType: string | null, destination: string, nosniff = false): boolean {
  if (!destination) return true
  const type = essenceOf(contentType)
  switch (destination) {
    case 'script':
      return SCRIPT.test(type) || (!nosniff && UNKNOWN.test(type))
    case 'worker':
    case 'sharedworker':
    case 'serviceworker':
    case 'audioworklet':
    case 'paintworklet':
      return SCRIPT.test(type)
    case 'style':
      return type === 'text/css' || (!nosniff && !type)
    case 'json':
      return JSON_TYPE.test(type)
    case 'manifest':
      return JSON_TYPE.test(type) || !(isText(type) || isImageOrMedia(type))
    case 'image':
    case 'audio':
    case 'video':
    case 'font':
    case 'track':
    case 'xslt':
      return !isText(type)
    default:
      return true
  }
}

/** `canServe`, for a response's fields and a request. */
export function suitsDestination(fields: Fields, { destination }: Request): boolean {
  const nosniff = /^nosniff/i.test(fieldOf(fields, 'x-content-type-options') ?? '')
  return canServe(fieldOf(fields, 'content-type'), destination, nosniff)
}

/**
 * Whether the first type is one that portals and error pages are written in, and the second that of something else.
 * This needs no destination, and catches the vague types that `canServe` has to let through.
 */
export function isPageInPlaceOf(contentType: string | null, storedType: string | null): boolean {
  const type = essenceOf(contentType)
  const stored = essenceOf(storedType)
  if (HTML.test(type)) return !HTML.test(stored) && stored !== '' && stored !== 'text/plain'
  const isAsset =
    SCRIPT.test(stored) || stored === 'text/css' || stored.startsWith('font/') || isImageOrMedia(stored)
  return isAsset && NOTICE.test(type)
}
