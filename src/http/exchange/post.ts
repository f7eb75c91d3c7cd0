import { freshnessOf, type Timing } from '../policy/freshness.js'
import type { Call, Host } from './exchange.js'
import { resolveUrl } from './invalidate.js'
import { load } from './load.js'
import { asGet, open, scopeOf } from './open.js'

/** A POST under way. Its response answers a GET if it is fresh and names its own URL as its content's (RFC 9110 §9.3.3). */
export class Post {
  readonly #host: Host
  readonly #call: Call
  readonly #timing: Timing
  /** The user may have changed by the time the response comes. */
  readonly #scope: Promise<unknown>
  readonly #unsubscribes: (() => void)[] = []
  /** Whether another request has invalidated the URL, so that this response may be outdated. */
  #overtaken = false
  /** Whether any context has removed anything, as at a logout. */
  #removed = false

  constructor(host: Host, call: Call) {
    const { request } = call
    const { cache, keys } = host.store
    this.#host = host
    this.#call = call
    this.#timing = { requestTime: host.now(), responseTime: NaN }
    this.#scope = this.#readScope()
    this.#scope.catch(() => {})
    if (cache.status.state === 'closed') return
    this.#unsubscribes.push(
      cache.on('invalidate', ({ action, tags }) => {
        this.#removed ||= action === 'delete'
        this.#overtaken ||= tags.includes(keys.urlTag(request.url))
      }),
      cache.on('reset', () => {
        this.#removed = true
      }),
    )
  }

  /** To be asked before the POST's own invalidation. */
  async answersGet({ status, headers, redirected }: Response): Promise<boolean> {
    const { url } = this.#call.request
    if (status !== 200 || redirected) return false
    if (resolveUrl(headers.get('content-location'), url)?.href !== resolveUrl(url, url)?.href) return false
    this.#timing.responseTime = this.#host.now()
    const { lifetime = 0, initialAge, noCache } = freshnessOf(status, headers, this.#timing)
    if (noCache || lifetime <= initialAge) return false
    const { cache, fail } = this.#host.store
    await cache.sync().catch(fail)
    return !this.#overtaken
  }

  /** Stores the response as that of a GET while the caller reads it. Resolves to the caller's copy. */
  async store(response: Response, deadline: AbortSignal): Promise<Response> {
    const { request, policy } = this.#call
    const openGet = async () => {
      const scope = (await this.#scope) as string | undefined
      const get = asGet(request.url, request, request.signal)
      return open(this.#host, { ...this.#call, request: get, policy: { ...policy, scope } })
    }
    // The POST has succeeded, whatever `key` or `scope` make of a GET.
    const exchange = await openGet().catch(() => undefined)
    const slot = exchange && (await this.#host.store.find(exchange))
    if (!exchange || !slot || this.#removed) return response
    const turn = await load({ ...exchange, received: { response, ...this.#timing } }, slot, deadline)
    return turn.response ?? response
  }

  end(): void {
    for (const unsubscribe of this.#unsubscribes) unsubscribe()
  }

  async #readScope(): Promise<unknown> {
    const { request, policy } = this.#call
    if (typeof policy.scope !== 'function') return policy.scope
    return scopeOf({ ...this.#call, request: asGet(request.url, request) })
  }
}
