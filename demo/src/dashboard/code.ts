/// <reference types="vite/client" />
// Shows the source files that a scene runs, so the code on the page cannot differ from the code behind it.
import { $ } from '../dom.js'
import type { Scene } from '../types.js'

const sources = import.meta.glob<string>('../scenes/*.ts', { query: '?raw', import: 'default', eager: true })

const SCENES: Record<Scene, { title: string; files: string[] }> = {
  read: { title: 'a read', files: ['cache', 'read'] },
  stampede: { title: 'a stampede', files: ['cache', 'stampede'] },
  save: { title: 'saving for offline', files: ['save'] },
  remove: { title: 'deleting', files: ['cache', 'remove'] },
  star: { title: 'a star', files: ['star'] },
  limits: { title: 'the limits', files: ['cache', 'limits'] },
}

const TOKENS = new RegExp(
  [
    String.raw`(?<comment>//.*)`,
    String.raw`(?<string>'.*?')`,
    String.raw`(?<keyword>\b(?:async|await|const|export|function|return)\b)`,
    String.raw`(?<call>\bcreateCache|\b(?:cache|files|stars)\.\w+)`,
    String.raw`\w+|[^]`,
  ].join('|'),
  'g',
)

function highlight(code: string): (Node | string)[] {
  return [...code.matchAll(TOKENS)].map(({ 0: text, groups = {} }) => {
    const kind = Object.keys(groups).find(name => groups[name])
    return kind ? Object.assign(document.createElement('span'), { className: kind, textContent: text }) : text
  })
}

export function showCode(scene: Scene): void {
  const { title, files } = SCENES[scene]
  const withoutImports = (file: string) => sources[`../scenes/${file}.ts`].replace(/^import .*/gm, '').trim()
  $('#code h2').textContent = `The code behind ${title}`
  $('#code code').replaceChildren(...highlight(files.map(withoutImports).join('\n\n')))
}
