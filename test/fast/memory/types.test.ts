import { fileURLToPath } from 'node:url'
import ts from 'typescript'
import { expect, test } from 'vitest'

const path = relative => fileURLToPath(new URL(relative, import.meta.url))

test('the compiler infers and refuses what the fixtures say it should', () => {
  const options = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    types: [],
    target: ts.ScriptTarget.ESNext,
    module: ts.ModuleKind.NodeNext,
    paths: {
      tabcache: [path('../../../src/index.ts')],
      'tabcache/memory': [path('../../../src/memory/index.ts')],
    },
  }
  const files = [path('fixtures/types.ts'), path('fixtures/decorated.ts')]
  const program = ts.createProgram(files, options)
  const problems = files.flatMap(file => ts.getPreEmitDiagnostics(program, program.getSourceFile(file)))
  expect(ts.formatDiagnostics(problems, ts.createCompilerHost(options))).toBe('')
})
