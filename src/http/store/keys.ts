import { boundaryOf } from '../headers/media-type.js'
import type { HttpCacheOptions } from '../types.js'
import { sha256 } from './sha256.js'

/** Where a request's responses are stored. */
export interface Address {
  /** The request's URL in its stored form. */
  url: string
  /** The key of the first variant. */
  key: string
  /** The tags that every variant carries. */
  tags: string[]
  /** For a custom key that is no URL: a tag that reaches its downloads. Stored responses are found by their keys. */
  alias?: string
}

/** What the `key` option returned for a GET, in its stored form. Every key made from it starts with `key`. */
export interface CustomKey {
  key: string
  tag: string
  isUrl: boolean
}

/** The tag of every opaque response's entry. No URL starts with `#`. */
export const OPAQUE_TAG = 'url:#opaque'

/** The tag of the entry that answers for one body in Cache Storage. */
export function opaqueTag(id: string): string {
  return `${OPAQUE_TAG}=${id}`
}

const SECRET_PARAM =
  /token|secret|passw|signature|credential|session|authoriz|api.?key|auth$|^(key|sig|jwt|code)$/i
const MAX_URL = 900

/** Turns requests into keys and tags that hold no credential. Their form is part of the storage format. */
export class Keys {
  #salt: string
  #ignored: HttpCacheOptions['ignoreParams']
  /** The same token and scope come with request after request. */
  #digests = new Map<string, string>()

  constructor({ name, ignoreParams }: HttpCacheOptions) {
    this.#salt = name
    this.#ignored = ignoreParams
  }

  /** A 128-bit digest, salted with the cache's name. */
  conceal = (secret: string): string => {
    let digest = this.#digests.get(secret)
    if (!digest) {
      digest = sha256(JSON.stringify([this.#salt, secret])).slice(0, 32)
      if (this.#digests.size >= 32) this.#digests.clear()
      if (secret.length <= 8192) this.#digests.set(secret, digest)
    }
    return digest
  }

  /** An absolute URL without its fragment, user and ignored parameters, with digests for secrets and excess length. */
  storedUrl(href: string): string {
    if (/[?#@]/.test(href)) {
      const url = new URL(href)
      const params = this.#ignored === true ? [] : url.search.slice(1).split('&')
      Object.assign(url, { username: '', password: '', hash: '', search: '' })
      const query = params.flatMap(param => this.#storedParam(param)).join('&')
      href = query ? `${url.href}?${query}` : url.href
    }
    return href.length > MAX_URL ? `${href.slice(0, MAX_URL)}#${this.conceal(href)}` : href
  }

  urlTag(href: string): string {
    return `url:${this.storedUrl(href)}`
  }

  scopeTag(scope: string): string {
    return `scope:${this.conceal(scope)}`
  }

  /** `custom` is what the `key` option returned. */
  addressOf(request: Request, custom: string | undefined, scope: string | undefined): Address {
    const { method, headers } = request
    const url = this.storedUrl(request.url)
    const tags = [`url:${url}`]
    let key = url
    let alias: string | undefined
    if (custom !== undefined && !isRead(method)) {
      key = `${url} ${method.slice(0, 20)}=${this.conceal(withoutBoundary(custom, headers))}`
    } else if (custom !== undefined) {
      const given = this.customKey(custom, request.url)
      key = given.key
      if (!given.isUrl) alias = given.tag
      else if (key !== url) tags.push(given.tag)
    }

    let owner = ''
    if (scope !== undefined) {
      owner = ` scope=${this.conceal(scope)}`
      tags.push(this.scopeTag(scope))
    }
    // Only outside browsers can a request show its cookies.
    for (const name of ['authorization', 'cookie']) {
      const credential = headers.get(name)
      if (credential !== null) owner += ` ${name}=${this.conceal(credential)}`
    }
    return { url, key: key + owner, tags, alias }
  }

  /** `custom` is what the `key` option returned for a GET of `href`. */
  customKey(custom: string, href: string): CustomKey {
    const isUrl = /^(\/|https?:\/\/)\S*$/.test(custom)
    const key = isUrl ? this.storedUrl(new URL(custom, href).href) : `key=${this.conceal(custom)}`
    return { key, tag: `url:${key}`, isUrl }
  }

  variantKey(address: Address, selector: string): string {
    return `${address.key} vary=${this.conceal(selector)}`
  }

  #storedParam(param: string): string[] {
    const [[name, value] = ['', '']] = new URLSearchParams(`&${param}`)
    const patterns = this.#ignored as readonly (string | RegExp)[] | undefined
    // `search`, unlike `test`, keeps no state in a global pattern.
    if (patterns?.some(each => (typeof each === 'string' ? each === name : name.search(each) >= 0))) return []
    return [value && SECRET_PARAM.test(name) ? `${param.split('=', 1)[0]}=#${this.conceal(value)}` : param]
  }
}

/** A key that is the text of a `FormData` body holds the long random boundary that the browser made up for it. */
function withoutBoundary(custom: string, headers: Headers): string {
  const boundary = boundaryOf(headers.get('content-type'))
  return boundary && boundary.length >= 16 ? custom.replaceAll(`--${boundary}`, '--\0boundary\0') : custom
}

/** The key of the first variant, given that of any. */
export function firstVariantKey(key: string): string {
  return key.split(' vary=', 1)[0]
}

/** Whether a key starts with its request's own stored URL, and not with a custom key in its place. */
export function isKeyedByUrl(key: string, url: string): boolean {
  return key.split(' ', 1)[0] === url
}

/** Whether a method is cached without opting in. */
export function isRead(method: string): boolean {
  return method === 'GET' || method === 'HEAD'
}
