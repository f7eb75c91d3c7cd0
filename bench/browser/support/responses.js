import { range } from '../../random.js'
import { responseBody } from '../../response-body.js'
import { ensure } from './data.js'

export const RESOURCES = 200

export const urlsOf = name => range(RESOURCES).map(id => `/resource?by=${name}&id=${id}`)

/** The µs that it takes to get a response and read its body, one at a time. `inspect` sees each response. */
export async function timeResponses(name, ids, respond, inspect) {
  const urls = urlsOf(name)
  const requests = ids.map(id => new Request(urls[id]))
  const answers = []
  const start = performance.now()
  for (const request of requests) {
    const response = await respond(request)
    answers.push([response, await response.arrayBuffer()])
  }
  const ms = performance.now() - start
  answers.forEach(([response, body], index) => {
    ensure(new TextDecoder().decode(body) === responseBody(ids[index]), `${name} gave another body`)
    inspect(response)
  })
  return (1000 * ms) / ids.length
}
