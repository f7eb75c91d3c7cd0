import { element } from './dom.js'

interface Summary {
  code: string
  name: string
  capital: string
}

async function get<Body>(path: string): Promise<Body> {
  const response = await fetch(`/api/${path}`)
  if (!response.ok) throw new Error(`The server answered ${response.status}`)
  return response.json()
}

export const getCountries = () => get<Summary[]>('countries')

export async function listPage() {
  const links = (await getCountries()).map(({ code, name }) =>
    element('li', {}, element('a', { href: `/country/${code}` }, name)),
  )
  return [element('h1', {}, 'Countries'), element('ul', {}, ...links)]
}

export async function countryPage(code: string) {
  const { name, capital, region, area } = await get<Summary & { region: string; area: number }>(
    `countries/${code}`,
  )
  const facts = `${name} covers ${area.toLocaleString('en')} km² of ${region}. Its capital is ${capital}.`
  return [element('h1', {}, name), element('p', {}, facts)]
}
