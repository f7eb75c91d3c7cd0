// The files of the app that the offline scenarios install.
import { createHash } from 'node:crypto'

export const FILES = 200
/** How many of them the page needs, itself included. */
export const PAGE_FILES = 30

const md5 = text => createHash('md5').update(text).digest('hex')
const lines = (count, line) => Array.from({ length: count }, (_, i) => line(i)).join('\n')

/** Each is about 10 kB. A build hashes the names of scripts and styles, and gives the rest revisions. */
const script = id => ({
  url: `assets/chunk-${id}.js`,
  type: 'text/javascript',
  body: `self.loaded = (self.loaded ?? 0) + 1\n${lines(140, i => `function f${id}_${i}(a) { return a + '${md5(`${id} ${i}`)}' }`)}`,
  tag: url => `<script type="module" src="${url}"></script>`,
})
const style = id => ({
  url: `assets/style-${id}.css`,
  type: 'text/css',
  body: lines(200, i => `.c${md5(`${id} ${i}`)} { top: ${i}px }`),
  tag: url => `<link rel="stylesheet" href="${url}">`,
})
const image = id => ({
  url: `images/${id}.svg`,
  type: 'image/svg+xml',
  body: `<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><!--${lines(300, i => md5(`${id} ${i}`))}--></svg>`,
  tag: url => `<img src="${url}">`,
})

const KINDS = [script, script, script, style, image]
const assets = Array.from({ length: FILES - 1 }, (_, id) => KINDS[id % KINDS.length](id))

/** The files of the app under `base`, each with its `url`, `type`, `body` and `revision`. */
export function appFiles(base) {
  const tags = assets.slice(0, PAGE_FILES - 1).map(({ url, tag }) => tag(base + url))
  const page = { url: 'index.html', type: 'text/html', body: `<!doctype html>${tags.join('')}` }
  return [page, ...assets].map(file => ({
    ...file,
    revision: file.url.startsWith('assets/') ? null : md5(file.body),
  }))
}
