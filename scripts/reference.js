// Writes the API reference from the doc comments, with TypeDoc: to docs/reference, or to the folder given.
import { fileURLToPath } from 'node:url'
import { Application, Comment, Converter, ReflectionKind, TSConfigReader } from 'typedoc'
import { ENTRIES } from './entries.js'

const inProject = path => fileURLToPath(new URL(`../${path}`, import.meta.url))

/** @type {import('typedoc').TypeDocOptions & import('typedoc-plugin-markdown').PluginOptions} */
const OPTIONS = {
  name: 'API reference',
  entryPoints: ENTRIES.map(({ source }) => source.replaceAll('\\', '/')),
  tsconfig: inProject('tsconfig.json'),
  out: process.argv[2] ?? inProject('docs/reference'),
  plugin: ['typedoc-plugin-markdown'],
  logLevel: 'Warn',
  // `npm run typecheck` does that.
  skipErrorChecking: true,
  readme: 'none',
  // Line numbers would outdate the pages at every edit.
  disableSources: true,
  excludeExternals: true,
  groupOrder: ['Functions', 'Classes', 'Constructors', 'Properties', '*'],
  sortEntryPoints: false,
  sort: ['source-order'],
  hidePageHeader: true,
  useCodeBlocks: true,
  expandObjects: true,
  expandParameters: true,
  indexFormat: 'table',
  parametersFormat: 'table',
  classPropertiesFormat: 'table',
  interfacePropertiesFormat: 'table',
  propertyMembersFormat: 'table',
  typeAliasPropertiesFormat: 'table',
  typeDeclarationFormat: 'table',
  tableColumnSettings: { hideInherited: true, hideOverrides: true, hideSources: true },
}

/** TypeDoc names a module for its folder. A reader knows it by what is imported. */
function nameModules({ project }) {
  for (const module of project.getChildrenByKind(ReflectionKind.Module)) {
    module.name = module.name === 'index' ? 'tabcache' : `tabcache/${module.name}`
  }
}

/** Fills the first page's table, which would otherwise have nothing to say of a module. */
function listExports({ project }) {
  for (const module of project.getChildrenByKind(ReflectionKind.Module)) {
    const values = module.children.filter(child =>
      child.kindOf(ReflectionKind.Function | ReflectionKind.Class),
    )
    const links = values.map(target => ({ kind: 'inline-tag', tag: '@linkcode', text: target.name, target }))
    module.comment = new Comment(links.flatMap(link => [{ kind: 'text', text: ', ' }, link]).slice(1))
  }
}

/** `this: void` only says that a method may be passed around, and would be listed as its first parameter. */
function hideVoidThis({ project }) {
  for (const parameter of project.getReflectionsByKind(ReflectionKind.Parameter)) {
    if (parameter.name === 'this' && parameter.type?.name === 'void') project.removeReflection(parameter)
  }
}

const app = await Application.bootstrapWithPlugins(OPTIONS, [new TSConfigReader()])
app.converter.on(Converter.EVENT_RESOLVE_BEGIN, nameModules)
app.converter.on(Converter.EVENT_RESOLVE_BEGIN, hideVoidThis)
app.converter.on(Converter.EVENT_RESOLVE_BEGIN, listExports)
const project = await app.convert()
if (project) await app.generateOutputs(project)
if (app.logger.hasErrors() || app.logger.hasWarnings()) process.exitCode = 1
