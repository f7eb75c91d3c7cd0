import { expect, test } from 'vitest'
import { PAGES, readPage, REFERENCE } from './support/markdown.js'

const INTERNALS = ['architecture', 'benchmark', 'http-format', 'simulation', 'storage-format', 'testing']
const INSIDE_WORDS = /\b(?:seal|fence|journal|outbox)\w*/gi

test('the users’ pages need none of the words for the cache’s insides', () => {
  const pages = [...PAGES, ...REFERENCE].filter(page => !INTERNALS.some(name => page === `docs/${name}.md`))
  const found = pages.flatMap(page =>
    (readPage(page).match(INSIDE_WORDS) ?? []).map(word => `${page}: ${word}`),
  )
  expect(found).toEqual([])
  expect(readPage('docs/storage-format.md')).toMatch(INSIDE_WORDS)
})
