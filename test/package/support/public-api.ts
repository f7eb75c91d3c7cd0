// Reads the public API out of the built declarations.
import { join } from 'node:path'
import ts from 'typescript'
import { makeProgram } from './compiler.js'

const isOwn = node => !node.getSourceFile().fileName.includes('/node_modules/')
const isTopLevel = node => ts.isSourceFile(node.parent) || ts.isVariableDeclaration(node)
const byName = (a, b) => (a.name < b.name ? -1 : +(a.name > b.name))

export function readApi(project, entries) {
  const program = makeProgram(entries.map(({ types }) => join(project, types)))
  const checker = program.getTypeChecker()
  const resolve = symbol => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol)
  const modules = entries.map(({ name, types }) => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(join(project, types)))
    const exports = checker.getExportsOfModule(module).map(alias => ({
      name: alias.name,
      symbol: resolve(alias),
      isValue:
        resolve(alias).flags & ts.SymbolFlags.Value &&
        !alias.declarations.some(ts.isTypeOnlyExportDeclaration),
    }))
    return { name, exports: exports.sort(byName) }
  })
  const exported = new Set(modules.flatMap(module => module.exports.map(({ symbol }) => symbol)))
  return { checker, resolve, modules, exported }
}

/** What is exported, and every type of the package's that this mentions, however indirectly. */
function reachable({ checker, resolve, exported }) {
  const found = new Set(exported)
  function visit(node) {
    const named = ts.isIdentifier(node) && checker.getSymbolAtLocation(node)
    const symbol = named && resolve(named)
    const isDeclared = node => isOwn(node) && !ts.isSourceFile(node) && isTopLevel(node)
    if (symbol && symbol.declarations?.some(isDeclared)) found.add(symbol)
    ts.forEachChild(node, visit)
  }
  for (const symbol of found) symbol.declarations.forEach(visit)
  return [...found]
}

/** The API as text that changes only when a signature does: no comments, no file names, in order of name. */
export function printApi(api) {
  const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed })
  const print = node =>
    printer
      .printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())
      .replace(/^(export )?(declare )?/, '')
      .replace(/import\(["'][^"']+["']\)\./g, '')
      .replace(/^ *#private;\n/m, '')
  const lists = api.modules.map(({ name, exports }) =>
    [name, ...exports.map(({ name, isValue }) => `    ${isValue ? '' : 'type '}${name}`)].join('\n'),
  )
  const declarations = reachable(api)
    .map(symbol => `${symbol.name}\n${symbol.declarations.map(print).join('\n')}`)
    .sort()
    .map(text => text.slice(text.indexOf('\n') + 1))
  return [...lists, ...declarations].join('\n\n') + '\n'
}

/** Each public name and member, inherited ones too, as `{ name, documented }`. */
export function docComments({ checker, exported }) {
  const hasDoc = item => ts.displayPartsToString(item.getDocumentationComment(checker)).trim() !== ''
  // An editor shows the comment of the overload in use.
  const isDocumented = symbol =>
    hasDoc(symbol) &&
    symbol.declarations
      .filter(
        node => ts.isFunctionDeclaration(node) || ts.isMethodSignature(node) || ts.isMethodDeclaration(node),
      )
      .every(node => hasDoc(checker.getSignatureFromDeclaration(node)))

  function membersOf(symbol) {
    const types = []
    if (symbol.flags & ts.SymbolFlags.Type) types.push(checker.getDeclaredTypeOfSymbol(symbol))
    if (symbol.flags & ts.SymbolFlags.Class) types.push(checker.getTypeOfSymbol(symbol))
    // An error's `name` is the language's own member.
    const isStandard = member => member.name === 'name' && symbol.name.endsWith('Error')
    return types
      .flatMap(type => (type.isUnion() ? type.types : [type]))
      .flatMap(type => checker.getPropertiesOfType(type))
      .filter(
        member => member.declarations?.some(isOwn) && !member.name.startsWith('#') && !isStandard(member),
      )
  }

  return [...exported].flatMap(symbol => [
    { name: symbol.name, documented: isDocumented(symbol) },
    ...membersOf(symbol).map(member => ({
      name: `${symbol.name}.${checker.symbolToString(member)}`,
      documented: isDocumented(member),
    })),
  ])
}
