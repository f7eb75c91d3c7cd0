// Builds the source for the simulation. Edits go by name through the syntax tree, so moved or reworded code keeps them.
import { fileURLToPath } from 'node:url'
import { build } from 'vite'
import { copiesOf } from './copies.js'
import { SMALL } from './thresholds.js'

/** Resolves to the code of a module and its imports, as one CommonJS script. */
export async function toScript(url, plugins = []) {
  const [{ output }] = await build({
    configFile: false,
    logLevel: 'error',
    plugins,
    build: {
      write: false,
      minify: false,
      target: 'es2022',
      lib: { entry: fileURLToPath(url), formats: ['cjs'] },
      rolldownOptions: { external: /^node:/ },
    },
  })
  return output[0].code
}

function* nodesOf(node) {
  if (node.type) yield node
  for (const child of Object.values(node)) if (child && typeof child === 'object') yield* nodesOf(child)
}

/** Makes each threshold a variable that a world can set. An edit is `{ name, start, end, text }`. */
function thresholdEdits(program, code) {
  const edits = []
  for (const statement of program.body) {
    const declaration = statement.declaration ?? statement
    if (declaration.kind !== 'const') continue
    const [{ id, init }] = declaration.declarations
    if (!Object.hasOwn(SMALL, id.name)) continue
    const { name } = id
    const value = code.slice(init.start, init.end)
    const text = `let ${name} = ${value}; rescalers.push(to => { ${name} = to.${name} ?? (${value}) });`
    edits.push({ name, start: declaration.start, end: declaration.end, text })
  }
  return edits
}

/** Gives a new body to each function, method or arrow function that is named in `bodies`. */
function bodyEdits(program, bodies) {
  const edits = []
  for (const node of nodesOf(program)) {
    const name = (node.id ?? node.key)?.name
    const definition = node.init ?? node.value ?? node
    if (!Object.hasOwn(bodies, name) || !definition.type?.includes('Function')) continue
    edits.push({ name, start: definition.body.start, end: definition.body.end, text: `{ ${bodies[name]} }` })
  }
  return edits
}

/** Resolves to the package's code. `bodies` maps the names of functions to the code that replaces theirs. */
export async function compile(bodies = {}) {
  const edited = []
  function transform(code, id) {
    if (!id.endsWith('.ts')) return
    const program = this.parse(code)
    const edits = thresholdEdits(program, code)
    if (Object.keys(bodies).length) edits.push(...bodyEdits(program, bodies))
    for (const { name, start, end, text } of edits.toSorted((a, b) => b.start - a.start)) {
      code = code.slice(0, start) + text + code.slice(end)
      edited.push(name)
    }
    return code
  }
  const entry = new URL('../../../../src/index.ts', import.meta.url)
  const script = await toScript(entry, [{ name: 'simulation', enforce: 'post', transform }])
  for (const name of [...Object.keys(SMALL), ...Object.keys(bodies)]) {
    const count = edited.filter(each => each === name).length
    if (count !== 1) throw new Error(`The simulation edits ${name}, which the source defines ${count} times`)
  }
  return script
}

/** Resolves to the function with which a `World` gives each tab its copy of the package. */
export const bundle = async bodies => copiesOf(await compile(bodies))
