// Finds the platform features that source files use, named by their paths in MDN's compatibility data.
import { fileURLToPath } from 'node:url'
import ts from 'typescript'

const isStatic = node => ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Static
const isPrivate = node => node.name && ts.isPrivateIdentifier(node.name)
const inRegExp = pattern => node => ts.isRegularExpressionLiteral(node) && pattern.test(node.text)

/** The syntax of ES2021 and later, and older syntax that some browser was late with. */
const SYNTAX = {
  'classes.public_class_fields': ts.isPropertyDeclaration,
  'classes.private_class_fields': ts.isPrivateIdentifier,
  'classes.private_class_methods': node => ts.isFunctionLike(node) && isPrivate(node),
  'classes.private_class_fields_in': node => ts.isBinaryExpression(node) && ts.isPrivateIdentifier(node.left),
  'classes.static.class_fields': node => ts.isPropertyDeclaration(node) && isStatic(node),
  'classes.static.initialization_blocks': ts.isClassStaticBlockDeclaration,
  'operators.logical_and_assignment': node => node.kind === ts.SyntaxKind.AmpersandAmpersandEqualsToken,
  'operators.logical_or_assignment': node => node.kind === ts.SyntaxKind.BarBarEqualsToken,
  'operators.nullish_coalescing_assignment': node => node.kind === ts.SyntaxKind.QuestionQuestionEqualsToken,
  'operators.optional_chaining': ts.isOptionalChain,
  'regular_expressions.lookbehind_assertion': inRegExp(/\(\?<[=!]/),
  'regular_expressions.modifier': inRegExp(/[^\\]\(\?[ims-]+:/),
  'builtins.RegExp.hasIndices': inRegExp(/\/\w*d\w*$/),
  'builtins.RegExp.unicodeSets': inRegExp(/\/\w*v\w*$/),
}

/** Where the data may file a name from TypeScript's own `lib`. Paths that it does not have are dropped later. */
function builtInPaths(name, ownerType, declaration) {
  const { parent } = declaration
  if (!ownerType) return [`api.${name}`, `javascript.builtins.${name}`]
  // A mixin's members are filed under each interface that has them.
  const owners = [ownerType.getSymbol()?.name, parent.name?.text, parent.parent?.name?.text]
  return owners
    .filter(Boolean)
    .map(owner => owner.replace(/^Readonly(?=Array|Map|Set)|Constructor$/, ''))
    .map(owner =>
      owner.replace(/^\w+\d+(Clamped)?Array$/, 'TypedArray').replace('IteratorObject', 'Iterator'),
    )
    .flatMap(owner => [
      `api.${owner}.${name}`,
      `api.${owner}.${name}_static`,
      `javascript.builtins.${owner}.${name}`,
    ])
}

function cssPaths(css) {
  const names = pattern => [...css.matchAll(pattern)].map(([, name]) => name)
  return [
    ...names(/[{;]\s*([a-z-]+):/g).map(name => `css.properties.${name}`),
    ...names(/@([a-z-]+)/g).map(name => `css.at-rules.${name}`),
    ...names(/:([a-z-]+)/g).map(name => `css.selectors.${name}`),
    ...names(/([a-z-]+)\(/g).flatMap(name => [`css.types.${name}`, `css.types.color.${name}`]),
  ]
}

const isTypeOnly = node => ts.isInterfaceDeclaration(node) || ts.isPartOfTypeNode(node)

/** Returns a function that gives, for one of the entry files, each feature that it reaches and a place of use. */
export function createScanner(entryFiles) {
  const { options } = ts.getParsedCommandLineOfConfigFile(
    fileURLToPath(new URL('../../tsconfig.json', import.meta.url)),
    {},
    ts.sys,
  )
  const program = ts.createProgram(entryFiles, options)
  const checker = program.getTypeChecker()

  function pathsOfName(node) {
    const isMember = ts.isPropertyAccessExpression(node.parent) && node.parent.name === node
    const owner = isMember
      ? checker.getTypeAtLocation(node.parent.expression).getNonNullableType()
      : undefined
    const declarations = checker.getSymbolAtLocation(node)?.declarations ?? []
    const builtIn = declarations.filter(each => program.isSourceFileDefaultLibrary(each.getSourceFile()))
    const paths = builtIn.flatMap(each => builtInPaths(node.text, owner, each))
    const isConstructed = builtIn.length && ts.isNewExpression(node.parent) && node.parent.expression === node
    return isConstructed ? [...paths, `api.${node.text}.${node.text}`] : paths
  }

  function pathsOf(node) {
    if (ts.isIdentifier(node)) return pathsOfName(node)
    const isStyleSheet = ts.isTemplateLiteral(node) && node.getText().includes(':host')
    if (isStyleSheet) return cssPaths(node.getText())
    return Object.keys(SYNTAX)
      .filter(name => SYNTAX[name](node))
      .map(name => `javascript.${name}`)
  }

  /** The project's files that are loaded when this one runs. */
  const importsOf = file =>
    file.statements
      .filter(node => node.moduleSpecifier?.text.startsWith('.'))
      .filter(node => !node.isTypeOnly && !node.importClause?.isTypeOnly)
      .map(node => checker.getSymbolAtLocation(node.moduleSpecifier).valueDeclaration)

  return function scan(entryFile) {
    const found = new Map()
    const files = new Set([program.getSourceFile(entryFile)])
    for (const file of files) {
      for (const imported of importsOf(file)) files.add(imported)
      ts.forEachChild(file, function visit(node) {
        if (isTypeOnly(node)) return
        for (const path of pathsOf(node)) if (!found.has(path)) found.set(path, file.fileName)
        ts.forEachChild(node, visit)
      })
    }
    return found
  }
}
