import { demandsOf } from '../policy/demands.js'
import { Deadline } from './deadline.js'
import type { Call, Host } from './exchange.js'
import { invalidate } from './invalidate.js'
import { awaitHead, sendUnchanged } from './network.js'
import { keyOf } from './open.js'
import { Post } from './post.js'

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS', 'TRACE', 'QUERY']

/** Sends a request that the cache has no key for. A successful unsafe one invalidates (RFC 9111 §4.4). */
export async function forward(host: Host, call: Call): Promise<Response> {
  const { request, policy, takePreload } = call
  const { noStore } = demandsOf(request.cache, request.headers)
  const post = request.method === 'POST' && !noStore ? new Post(host, call) : undefined
  const deadline = new Deadline(policy.hardTimeout)
  try {
    const safe = SAFE_METHODS.includes(request.method) || (noStore && (await isQuery(host, request)))
    const send = async () => (await takePreload?.()) ?? sendUnchanged(host, call, deadline.signal)
    let response = await awaitHead(send(), deadline.signal)
    // An opaque response, with status 0, may have been a success. So may a POST that redirects to an error.
    if (!safe && (response.status < 400 || response.redirected)) {
      const answersGet = await post?.answersGet(response)
      await invalidate(host, request, response)
      if (post && answersGet) response = await post.store(response, deadline.signal)
    }
    return deadline.coverBody(response, call).response
  } catch (error) {
    deadline.stop()
    throw error
  } finally {
    post?.end()
  }
}

/** What `key` opts in is a read even if it is `no-store`, which is how a page's cache sends it through a worker's. */
async function isQuery(host: Host, request: Request): Promise<boolean> {
  // The request asked to bypass the cache, so a `key` that cannot read it must not fail it.
  return typeof (await keyOf(host, request).catch(() => {})) === 'string'
}
