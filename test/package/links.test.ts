import { existsSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { anchors, PAGES, readPage, REFERENCE, relativeLinks } from './support/markdown.js'
import { root } from './support/project.js'

function resolves(page, link) {
  const [file, anchor] = link.split('#').map(decodeURIComponent)
  const target = file ? join(dirname(page), file) : page
  if (target.startsWith('..') || !existsSync(join(root, target))) return false
  return !anchor || !target.endsWith('.md') || anchors(readPage(target)).includes(anchor)
}

test.each(PAGES)('the relative links of %s resolve', page => {
  expect(relativeLinks(readPage(page)).filter(link => !resolves(page, link))).toEqual([])
})

test('the relative links of the reference resolve', () => {
  const broken = page => relativeLinks(readPage(page)).filter(link => !resolves(page, link))
  expect(REFERENCE.flatMap(page => broken(page).map(link => `${page}: ${link}`))).toEqual([])
})

test('a link to a missing file or heading is found out', () => {
  const text = '[a](benchmark.md#flags), ![b](no.png), [c](#no), `[d](code)`, [e](https://example.invalid/)'
  expect(relativeLinks(text).map(link => [link, resolves('docs/benchmark.md', link)])).toEqual([
    ['benchmark.md#flags', true],
    ['no.png', false],
    ['#no', false],
  ])
})
