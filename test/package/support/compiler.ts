import ts from 'typescript'

/** A strict app's settings. */
const DEFAULTS = {
  target: 'ES2022',
  lib: ['ES2023', 'DOM'],
  module: 'ESNext',
  moduleResolution: 'Bundler',
  moduleDetection: 'force',
  jsx: 'react-jsx',
  types: [],
  strict: true,
  skipLibCheck: true,
  noEmit: true,
}

/** `settings` are written as in a tsconfig.json. */
export function makeProgram(files, settings = {}) {
  const { options, errors } = ts.convertCompilerOptionsFromJson({ ...DEFAULTS, ...settings }, '.')
  if (errors.length) throw new Error(errors[0].messageText)
  return ts.createProgram(files, options)
}

/** The compiler's errors in the files and in the package's own declarations, as `file:line message`. */
export function typeErrors(files, settings, nameOf = file => file) {
  const program = makeProgram(files, settings)
  const own = program.getSourceFiles().filter(file => !file.fileName.includes('/node_modules/'))
  const errors = [
    ...program.getOptionsDiagnostics(),
    ...program.getGlobalDiagnostics(),
    ...own.flatMap(file => [
      ...program.getSyntacticDiagnostics(file),
      ...program.getSemanticDiagnostics(file),
    ]),
  ]
  return errors.map(({ file, start, messageText }) => {
    const place = file
      ? `${nameOf(file.fileName)}:${file.getLineAndCharacterOfPosition(start).line + 1} `
      : ''
    return place + ts.flattenDiagnosticMessageText(messageText, '\n')
  })
}
