// Reaches what is stored for a URL: under the URL itself, and under the `key` that a GET of it would have.
import type { CustomKey } from '../store/keys.js'
import type { Host } from './exchange.js'
import { asGet, keyOf } from './open.js'

/** Removes a URL's responses, and resolves to their number. */
export async function remove(host: Host, request: Request): Promise<number> {
  const { cache, keys } = host.store
  const removeByKey = async () => {
    const custom = await customKeyOf(host, request.url, request)
    if (!custom) return 0
    return custom.isUrl ? cache.deleteByTag(custom.tag) : cache.deleteByPrefix(custom.key)
  }
  const [byUrl, byKey] = await Promise.all([cache.deleteByTag(keys.urlTag(request.url)), removeByKey()])
  return byUrl + byKey
}

/**
 * Invalidates the URLs that a successful unsafe request names. Their responses are marked, not removed: the validators
 * still save a download, and the offline strategies keep their copy.
 */
export async function invalidate(host: Host, request: Request, response: Response): Promise<void> {
  const { origin } = new URL(request.url)
  const { headers } = response
  const urls = new Set<string>()
  for (const text of [request.url, response.url, headers.get('location'), headers.get('content-location')]) {
    const url = resolveUrl(text, response.url || request.url)
    if (url?.origin === origin) urls.add(url.href)
  }

  const { cache, keys, fail } = host.store
  const expireByKey = async (url: string) => {
    const custom = await customKeyOf(host, url, request)
    if (!custom || custom.tag === keys.urlTag(url)) return
    await cache.expireByTag(custom.tag)
    if (!custom.isUrl)
      await Promise.all((await cache.keys({ prefix: custom.key })).map(key => cache.expire(key)))
  }
  const expiries = [...urls].flatMap(url => [cache.expireByTag(keys.urlTag(url)), expireByKey(url)])
  await Promise.all(expiries.map(expiry => expiry.catch(fail)))
}

/** The URL that a header names, without its fragment. */
export function resolveUrl(text: string | null, base: string): URL | undefined {
  try {
    return text ? new URL(text.split('#', 1)[0], base) : undefined
  } catch {
    return undefined
  }
}

async function customKeyOf(host: Host, url: string, request: Request): Promise<CustomKey | undefined> {
  if (!host.key) return undefined
  try {
    const custom = await keyOf(host, asGet(url, request))
    return typeof custom === 'string' ? host.store.keys.customKey(custom, url) : undefined
  } catch {
    // Such as a `key` that parses every body. It would have failed the GET too, so nothing is stored under it.
    return undefined
  }
}
