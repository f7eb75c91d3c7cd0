import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { root } from './project.js'

const FENCE = /^([ >]*)(`{3,})(\w*).*\n([^]*?)^\1\2$/gm

/** The paths of the README and of every page under docs/. */
export const PAGES = [
  'README.md',
  ...readdirSync(join(root, 'docs'), { recursive: true })
    .filter(path => path.endsWith('.md'))
    .map(path => join('docs', path)),
]

export const readPage = path => readFileSync(join(root, path), 'utf8').replaceAll('\r\n', '\n')

/** Each fenced block, with the number of the line that opens it. */
export const codeBlocks = text =>
  [...text.matchAll(FENCE)].map(({ index, 1: indent, 3: language, 4: code }) => ({
    language,
    line: text.slice(0, index).split('\n').length,
    code: code.replace(new RegExp(`^${indent}`, 'gm'), ''),
  }))

/** The targets of links and images that name no scheme. */
export function relativeLinks(text) {
  const prose = text.replace(FENCE, '').replace(/`[^`\n]*`/g, '')
  return [...prose.matchAll(/(?:\]\(|^\[[^\]^]+\]: +|(?:src|href)=")([^\s)"]+)/gm)]
    .map(match => match[1])
    .filter(target => !/^([a-z]+:|\/\/)/i.test(target))
}

/** The anchors that GitHub gives a page's headings. */
export function anchors(text) {
  const seen = new Map()
  return [...text.replace(FENCE, '').matchAll(/^#+ +(.*)/gm)].map(([, heading]) => {
    const slug = heading
      .toLowerCase()
      .replace(/\]\(.*?\)|[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-')
    const earlier = seen.get(slug) ?? 0
    seen.set(slug, earlier + 1)
    return earlier ? `${slug}-${earlier}` : slug
  })
}
