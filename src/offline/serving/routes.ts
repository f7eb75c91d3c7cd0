import { DEFAULT_POLICY, layPolicy } from '../../http/options.js'
import { check, checkType } from '../../util/check.js'
import { warnIgnored } from '../../util/options.js'
import type { OfflineRoute, RouteContext } from '../types.js'
import { worker } from '../worker.js'

/** A route that has been checked. */
export interface Route extends Pick<OfflineRoute, 'cache' | 'policy'> {
  takes(context: RouteContext): boolean
}

function matcherOf(match: OfflineRoute['match'], name: string): Route['takes'] {
  if (match instanceof RegExp) {
    // As in Workbox, so that a pattern for the app's own paths does not catch another site's.
    return ({ url, sameOrigin }) => (sameOrigin ? url.href.search(match) >= 0 : url.href.search(match) === 0)
  }
  if (typeof match === 'string') {
    const { href } = new URL(match, worker.location.href)
    return ({ url }) => url.href === href
  }
  if (typeof match === 'function') {
    return context => {
      const answer = match(context)
      check(!(answer instanceof Promise), `The result of ${name}`, answer, 'true or false')
      return !!answer
    }
  }
  check(
    typeof match?.test === 'function',
    name,
    match,
    'a regular expression, a URL, a URLPattern or a function',
  )
  return ({ url }) => match.test(url.href)
}

function readRoute(route: OfflineRoute, index: number): Route {
  const name = `routes[${index}]`
  check(typeof route === 'object' && route, name, route, 'an object with a match and a cache')
  warnIgnored('a route of serveOffline', route, ['match', 'cache', 'policy', 'method'])
  const { cache, policy, method = ['GET', 'HEAD'] } = route
  const matches = matcherOf(route.match, `${name}.match`)
  check(typeof cache?.handle === 'function', `${name}.cache`, cache, 'a cache from createHttpCache')
  checkType(`${name}.policy`, policy, 'object')
  // A wrong policy would otherwise install, and then fail each of the route's requests.
  layPolicy(DEFAULT_POLICY, policy)
  const given = [method].flat()
  const areNames = given.every(each => typeof each === 'string')
  check(areNames, `${name}.method`, method, 'a method, or an array of methods')
  const methods = given.map(each => each.toUpperCase())
  return { cache, policy, takes: context => methods.includes(context.request.method) && matches(context) }
}

/** Throws a `TypeError` that names the route at fault. */
export function readRoutes(routes: readonly OfflineRoute[] = []): Route[] {
  check(Array.isArray(routes), 'routes', routes, 'an array')
  return routes.map(readRoute)
}
