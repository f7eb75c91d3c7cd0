import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { BROWSERS, compareVersions, findNeeds } from '../../scripts/compat/index.js'
import { readPage } from './support/markdown.js'
import { ENTRIES, makeScratch } from './support/project.js'

const TOO_NEW = `
export const groups = Object.values({ a: [1].toSorted() })
export const signal = AbortSignal.any([])
export const parsed = URL.canParse('/')
export const pattern = /(?<!a)b/
export type OnlyAType = typeof WeakRef`
const needs = new Map()

beforeAll(() => {
  const scratch = makeScratch()
  const entries = [...ENTRIES, { name: 'too new', source: join(scratch.path, 'too-new.ts') }]
  writeFileSync(entries.at(-1).source, TOO_NEW)
  const found = findNeeds(entries.map(({ source }) => source))
  entries.forEach(({ name }, index) => needs.set(name, found[index]))
  return scratch.remove
})

/** The versions in an entry point's row of the guide's table. */
function statedFor(name) {
  const lines = readPage('docs/install.md').split('\n## Browsers\n')[1].split('\n')
  const row = lines.find(line => line.startsWith('|') && line.includes(`\`${name}\``))
  expect(row, `the row of ${name} in docs/install.md`).toBeDefined()
  const cells = row.split('|').slice(2, -1)
  return Object.fromEntries(BROWSERS.map((browser, index) => [browser, cells[index].trim()]))
}

const newerThan = (oldest, name) =>
  needs.get(name).filter(need => BROWSERS.some(each => compareVersions(need[each], oldest[each]) > 0))

// A feature that the source checks for before it uses it belongs in OPTIONAL, in scripts/compat/index.js.
test.each(ENTRIES.map(({ name }) => name))('%s needs no newer browser than the guide says', name => {
  expect(needs.get(name)).not.toEqual([])
  expect(newerThan(statedFor(name), name)).toEqual([])
})

test('a newer built-in, web API or syntax is found out', () => {
  const found = newerThan({ chrome: '70', firefox: '70', safari: '13' }, 'too new')
  expect(found.map(({ feature }) => feature)).toEqual([
    'javascript.builtins.Array.toSorted',
    'api.AbortSignal.any_static',
    'api.URL.canParse_static',
    'javascript.regular_expressions.lookbehind_assertion',
  ])
})
