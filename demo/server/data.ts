// The world-countries package, by Mohammed Le Doze and contributors, under the Open Database License 1.0.
import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import type { Country as Source } from 'world-countries'
import type { Country } from '../src/types.js'

const root = dirname(createRequire(import.meta.url).resolve('world-countries'))

export const sources: Source[] = JSON.parse(readFileSync(join(root, 'countries.json'), 'utf8'))

/** A country's flag or outline. */
export const readData = (code: string, extension: 'svg' | 'geo.json'): string =>
  readFileSync(join(root, 'data', `${code.toLowerCase()}.${extension}`), 'utf8')

export const countries = new Map<string, Country>(
  sources.map(({ cca3, name, capital, region, subregion, area }) => [
    cca3,
    {
      code: cca3,
      name: name.common,
      capital,
      region: subregion || region,
      area,
    },
  ]),
)
