import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { root } from './project.js'

const FENCE = /^([ >]*)(`{3,})(\w*).*\n([^]*?)^\1\2$/gm

/** The Markdown files in a folder and below it, by their paths from there. */
export const markdownIn = folder =>
  readdirSync(folder, { recursive: true })
    .filter(path => path.endsWith('.md'))
    .map(path => path.replaceAll('\\', '/'))
    .sort()

const DOCS = markdownIn(join(root, 'docs')).map(path => `docs/${path}`)

/** The pages that `npm run reference` generates. */
export const REFERENCE = DOCS.filter(path => path.startsWith('docs/reference/'))

/** Every other page. */
export const PAGES = ['README.md', 'CONTRIBUTING.md', ...DOCS.filter(path => !REFERENCE.includes(path))]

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

/** A page's own anchors, and those that GitHub gives its headings. */
export const anchors = text => [
  ...[...text.matchAll(/<a id="([^"]+)"/g)].map(([, id]) => id),
  ...headingAnchors(text),
]

function headingAnchors(text) {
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
