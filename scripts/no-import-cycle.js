// An ESLint rule against import cycles. The one in eslint-plugin-import-x passes over imports of types.
import { existsSync, readFileSync } from 'node:fs'
import { dirname, relative, resolve } from 'node:path'
import ts from 'typescript'

/** Each relative import or re-export in a file, with the source file that it names. */
function importsOf(file, text = readFileSync(file, 'utf8')) {
  return ts
    .preProcessFile(text)
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName, pos }) => ({ target: resolve(dirname(file), fileName.replace(/\.js$/, '.ts')), pos }))
    .filter(({ target }) => existsSync(target))
}

/** The shortest chain of imports from `start` to `goal`, if any. `deadEnds` holds files known not to lead there. */
function chainOfImports(start, goal, deadEnds) {
  const chains = new Map([[start, [start]]])
  for (const [file, chain] of chains) {
    if (file === goal) return chain
    if (deadEnds.has(file)) continue
    for (const { target } of importsOf(file)) {
      if (!chains.has(target)) chains.set(target, [...chain, target])
    }
  }
  for (const file of chains.keys()) deadEnds.add(file)
}

export const noImportCycle = {
  meta: { type: 'problem', messages: { cycle: 'Import cycle: {{chain}}' } },
  create: context => ({
    Program() {
      const { filename, sourceCode, cwd } = context
      const deadEnds = new Set()
      for (const { target, pos } of importsOf(filename, sourceCode.text)) {
        const files = chainOfImports(target, filename, deadEnds)
        if (!files) continue
        const chain = [filename, ...files].map(file => relative(cwd, file)).join(' → ')
        context.report({ loc: sourceCode.getLocFromIndex(pos), messageId: 'cycle', data: { chain } })
      }
    },
  }),
}
