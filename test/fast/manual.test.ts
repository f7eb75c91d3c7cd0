// The sample test in docs/recipes.md, run as it stands.
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { root } from '../package/support/project.js'
import { example } from '../support/examples.js'

// Inside the checkout, where its imports resolve.
const folder = join(root, '.cache')
const file = join(folder, 'sample-from-recipes.ts')
mkdirSync(folder, { recursive: true })
writeFileSync(file, example('docs/recipes.md', 'Test'))
await import(file)
