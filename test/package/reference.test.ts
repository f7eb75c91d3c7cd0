import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { markdownIn } from './support/markdown.js'
import { makeScratch, root, run } from './support/project.js'

const pagesIn = folder =>
  Object.fromEntries(
    markdownIn(folder).map(path => [path, readFileSync(join(folder, path), 'utf8').replaceAll('\r\n', '\n')]),
  )

test('docs/reference matches the doc comments, from which `npm run reference` rewrites it', async () => {
  const scratch = makeScratch()
  onTestFinished(scratch.remove)
  await run(root, process.execPath, ['scripts/reference.js', scratch.path])

  const generated = pagesIn(scratch.path)
  expect(generated['tabcache/interfaces/TabCache.md']).toContain('### load()')
  expect(pagesIn(join(root, 'docs/reference'))).toEqual(generated)
})
