import { tierOf } from 'tabcache/http'
import { pick } from '../../random.js'
import { ensure } from '../support/data.js'
import { chosen, interleave } from '../support/measure.js'
import { startServiceWorker } from '../support/remote.js'
import { RESOURCES, timeResponses, urlsOf } from '../support/responses.js'

const originRequests = async () => (await fetch('/origin-requests')).json()

export async function http(job) {
  const worker = await startServiceWorker()
  const names = chosen(job, { tabcache: 0, Workbox: 0, CacheStorage: 0 }).map(([name]) => name)
  for (const url of names.flatMap(urlsOf)) await (await fetch(url)).arrayBuffer()
  const peers = names.slice(1).map(name => [name, { name }])
  const contenders = [...['memory', 'disk'].map(tier => [tier, { name: 'tabcache', tier }]), ...peers]

  async function compare(place, sample, targets = {}) {
    const { memory, disk, ...others } = await interleave(job, contenders, async ({ name, tier }, round) => {
      await worker.call('prepare', name, tier)
      return sample(name, tier, pick(RESOURCES / 2, RESOURCES, round))
    })
    ensure((await originRequests()) === names.length * RESOURCES, 'a stored response was fetched again')
    return Object.entries({ memory, disk }).map(([tier, tabcache]) => ({
      title: `A 30 kB response ${place}, from ${tier}`,
      unit: 'µs a response',
      samples: { tabcache, ...others },
      targets: { Workbox: targets[tier] },
    }))
  }

  const inWorker = (...args) => worker.call('time', ...args)
  const inPage = (name, tier, ids) =>
    timeResponses(name, ids, fetch, response =>
      ensure(!tier || tierOf(response) === tier, `a response from ${tierOf(response)}`),
    )
  return [
    ...(await compare('inside a service worker', inWorker, { memory: [5, 15], disk: [1, 2] })),
    ...(await compare('as the page sees it', inPage)),
  ]
}
