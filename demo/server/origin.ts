import { setTimeout as sleep } from 'node:timers/promises'
import type { Plugin } from 'vite'
import { drawAtlas } from './atlas.js'
import { countries, readData } from './data.js'

const MAX_LATENCY = 10_000

/** The app's back end, inside the Vite server. It counts each visit's requests for countries, and answers them slowly. */
export function origin(): Plugin {
  /** The visit that each request came from. */
  const requests: (string | null)[] = []
  let atlas: string | undefined

  async function answer({ pathname, searchParams }: URL): Promise<[type: string, body: string] | undefined> {
    const visit = searchParams.get('visit')
    if (pathname === '/api/countries') {
      requests.push(visit)
      await sleep(Math.min(MAX_LATENCY, Math.max(0, Number(searchParams.get('latency')) || 0)))
      return [
        'application/json',
        JSON.stringify(searchParams.getAll('code').map(code => countries.get(code))),
      ]
    }
    if (pathname === '/api/requests') {
      const counted = visit === null ? requests : requests.filter(each => each === visit)
      return ['application/json', String(counted.length)]
    }
    if (pathname === '/atlas.json') return ['application/json', (atlas ??= JSON.stringify(drawAtlas()))]
    const flag = /^\/flags\/(\w+)\.svg$/.exec(pathname)?.[1]
    if (flag && countries.has(flag)) return ['image/svg+xml', readData(flag, 'svg')]
  }

  return {
    name: 'demo-origin',
    configureServer(server) {
      server.middlewares.use((request, response, next) => {
        answer(new URL(request.url!, 'http://localhost')).then(found => {
          if (!found) return next()
          // `no-cache` keeps the browser's own HTTP cache out of the picture.
          response.writeHead(200, { 'content-type': found[0], 'cache-control': 'no-cache' }).end(found[1])
        }, next)
      })
    },
  }
}
