// The manual's own code, bundled so that a page can import it.
import { join } from 'node:path'
import { build } from 'vite'
import { alias } from '../../scripts/entries.js'
import { codeBlocks, readPage } from '../package/support/markdown.js'
import { root } from '../package/support/project.js'
import { reply } from './browser.js'

/** The first block of code under a heading of a page. */
export function example(page, heading) {
  const [, section] = readPage(page).split(`\n## ${heading}\n`)
  const [block] = codeBlocks(section?.split('\n## ')[0] ?? '')
  if (!block) throw new Error(`${page} has no code under "${heading}"`)
  return block.code
}

async function bundleModule(code) {
  const entry = join(root, 'example.ts')
  const [{ output }] = await build({
    configFile: false,
    publicDir: false,
    logLevel: 'error',
    resolve: { alias },
    define: { 'process.env.NODE_ENV': '"development"' },
    plugins: [
      {
        name: 'example',
        enforce: 'pre',
        resolveId: id => (id === entry ? id : undefined),
        load: id => (id === entry ? code : undefined),
      },
    ],
    build: {
      write: false,
      minify: false,
      target: 'es2022',
      lib: { entry, formats: ['es'] },
      rolldownOptions: { output: { codeSplitting: false } },
    },
  })
  return output[0].code
}

/** A route that serves TypeScript as one ES module. It is bundled when it is first asked for. */
export function moduleWith(code) {
  let bundled
  return async (request, response) => {
    bundled ??= bundleModule(code)
    reply('text/javascript', await bundled)(request, response)
  }
}

/** Runs a module in a page, and makes its exports globals there. */
export async function runModule(page, path) {
  // As text, since Vitest would rewrite an `import()` in a function.
  await page.evaluate(
    `import(${JSON.stringify(path)}).then(module => void Object.assign(globalThis, module))`,
  )
  return page
}
