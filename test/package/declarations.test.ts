// Files inside a built copy of the project reach it by its name, through `exports`, as an app would.
import { readdirSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { beforeAll, describe, expect, test } from 'vitest'
import { typeErrors } from './support/compiler.js'
import { codeBlocks, PAGES, readPage } from './support/markdown.js'
import { copyProject, ENTRIES, linkModules, makeScratch, run } from './support/project.js'
import { docComments, printApi, readApi } from './support/public-api.js'

const WORKER = { lib: ['ES2023', 'WebWorker'] }
let project

beforeAll(() => {
  const scratch = makeScratch()
  project = copyProject(join(scratch.path, 'tabcache'))
  linkModules(project)
  return scratch.remove
})
beforeAll(() => run(project, 'npm', ['run', 'build']).then(() => {}))

describe('the public API', () => {
  test('matches its snapshot, which `npm run update-api` rewrites', async () => {
    await expect(printApi(readApi(project, ENTRIES))).toMatchFileSnapshot('public-api.txt')
  })

  test('has a doc comment on every name and member', () => {
    const comments = docComments(readApi(project, ENTRIES))
    expect(comments.map(({ name }) => name)).toEqual(
      expect.arrayContaining(['createCache', 'TabCache.load', 'LoadOptions.ttl', 'MemoryCache.fromKeys']),
    )
    expect(comments.filter(({ documented }) => !documented).map(({ name }) => name)).toEqual([])
  })

  test.each([
    ['a page', ENTRIES, { module: 'NodeNext', moduleResolution: 'NodeNext' }],
    [
      'a worker',
      ENTRIES.filter(({ name, framework }) => !framework && name !== 'tabcache/inspector'),
      WORKER,
    ],
  ])('compiles for %s without skipLibCheck', (_, entries, settings) => {
    const files = entries.map(({ types }) => join(project, types))
    expect(typeErrors(files, { ...settings, skipLibCheck: false })).toEqual([])
  })

  test('infers what test/package/types expects', () => {
    const folder = join(project, 'test/package/types')
    const files = readdirSync(folder).map(name => join(folder, name))
    expect(files).not.toEqual([])
    expect(typeErrors(files)).toEqual([])
  })
})

describe('the examples', () => {
  /** Compiles each TypeScript block as a module of its own: against a worker's globals if it names one's types. */
  function errorsIn(pages) {
    const origins = new Map()
    const files = { page: [], worker: [] }
    for (const [page, text] of pages) {
      for (const { language, line, code } of codeBlocks(text)) {
        const extension = { ts: 'ts', typescript: 'ts', tsx: 'tsx' }[language]
        if (!extension) continue
        const name = `example-${origins.size}.${extension}`
        origins.set(name, page)
        // The blank lines give an error the line number that it has in the page.
        writeFileSync(join(project, name), '\n'.repeat(line) + code)
        const inWorker = /WorkerGlobalScope|FetchEvent|lib="webworker"/i.test(code)
        files[inWorker ? 'worker' : 'page'].push(join(project, name))
      }
    }
    expect(origins.size).toBeGreaterThan(0)
    const nameOf = file => origins.get(basename(file)) ?? file
    return [...typeErrors(files.page, {}, nameOf), ...typeErrors(files.worker, WORKER, nameOf)]
  }

  test('in the README and docs compile', () => {
    expect(errorsIn(PAGES.map(page => [page, readPage(page)]))).toEqual([])
  })

  test('fail on a wrong option, and on a name from another block', () => {
    const blocks = ["import { createCache } from 'tabcache'\nconst cache = createCache({ name: 1 })", 'cache']
    const text = blocks.map(code => '```ts\n' + code + '\n```\n').join('\n')
    expect(errorsIn([['wrong.md', text]])).toEqual([
      expect.stringMatching(/^wrong.md:3 Type 'number' is not assignable to type 'string'/),
      expect.stringMatching(/^wrong.md:7 Cannot find name 'cache'/),
    ])
  })
})
