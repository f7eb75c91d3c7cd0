// The app's back end: `/api/countries` and `/api/countries/FRA`.
import { createRequire } from 'node:module'

const countries = createRequire(import.meta.url)('world-countries')
  .filter(country => country.independent)
  .map(({ cca3, name, capital, subregion, area }) => ({
    code: cca3,
    name: name.common,
    capital: capital[0],
    region: subregion,
    area,
  }))
  .sort((a, b) => a.name.localeCompare(b.name, 'en'))

export function answerApi(request, response, next?) {
  const [isApi, code] = /^\/api\/countries(?:\/(\w+))?$/.exec(request.url) ?? []
  if (!isApi) return next()
  const body = code
    ? countries.find(country => country.code === code)
    : countries.map(({ code, name, capital }) => ({ code, name, capital }))
  response.writeHead(body ? 200 : 404, { 'content-type': 'application/json', 'cache-control': 'no-cache' })
  response.end(JSON.stringify(body ?? null))
}
