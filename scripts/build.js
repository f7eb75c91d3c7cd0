// Builds dist/: ES modules, the same as CommonJS in dist/cjs, declarations for both, and the two single files.
import { spawnSync } from 'node:child_process'
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'vite'
import { ENTRIES, FRAMEWORKS } from './entries.js'

const root = fileURLToPath(new URL('..', import.meta.url))
const dist = join(root, 'dist')
const read = (...path) => readFileSync(join(root, ...path), 'utf8')
const { version, dependencies } = JSON.parse(read('package.json'))

const bundle = ({ entry, plugins, ...rolldownOptions }) =>
  build({
    root,
    configFile: false,
    logLevel: 'warn',
    plugins,
    build: {
      target: 'es2022',
      minify: false,
      emptyOutDir: false,
      lib: { entry, name: 'tabcache' },
      rolldownOptions,
    },
  })

/** The build fails on a type error, which is printed. */
function writeDeclarations() {
  const tsc = fileURLToPath(import.meta.resolve('typescript/bin/tsc'))
  const { status } = spawnSync(process.execPath, [tsc, '-p', 'tsconfig.build.json'], {
    cwd: root,
    stdio: 'inherit',
  })
  if (status !== 0) process.exit(status ?? 1)
}

/** One output file a module lets an app's bundler leave out what it does not import. */
function writeModules() {
  const layout = { preserveModules: true, preserveModulesRoot: 'src', entryFileNames: '[name].js' }
  return bundle({
    entry: ENTRIES.map(({ source }) => source),
    external: [...Object.keys(dependencies), ...FRAMEWORKS],
    output: [
      { ...layout, format: 'es', dir: dist },
      { ...layout, format: 'cjs', dir: join(dist, 'cjs'), strict: true, esModule: true },
    ],
  })
}

/** The folder's own package.json makes CommonJS of its scripts, and of a copy of the declarations. */
function markCommonJs() {
  for (const path of readdirSync(dist, { recursive: true }).filter(path => path.endsWith('.d.ts'))) {
    cpSync(join(dist, path), join(dist, 'cjs', path))
  }
  writeFileSync(join(dist, 'cjs/package.json'), '{ "type": "commonjs", "sideEffects": false }\n')
}

/** Every entry point that needs no framework, with the dependencies and their licences inside. */
function writeSingleFiles() {
  const entry = join(root, 'single-file.js')
  const code = ENTRIES.filter(({ framework }) => !framework)
    .map(({ source }) => `export * from ${JSON.stringify(source)}`)
    .join('\n')
  const notices = Object.keys(dependencies).map(
    name => `It includes ${name}:\n\n${read('node_modules', name, 'LICENSE').trim()}`,
  )
  const shared = {
    dir: dist,
    postBanner: `/*! tabcache ${version}, under the MIT licence. ${notices.join('\n\n')}\n*/`,
    // A classic script is decoded as its page is, which may not be as UTF-8.
    minify: { compress: { target: 'es2022' }, mangle: true, codegen: { asciiOnly: true } },
  }
  return bundle({
    entry,
    plugins: [
      {
        name: 'single-file',
        resolveId: id => (id.endsWith('single-file.js') ? entry : undefined),
        load: id => (id === entry ? code : undefined),
      },
    ],
    output: [
      { ...shared, format: 'es', entryFileNames: 'tabcache.browser.js' },
      { ...shared, format: 'iife', entryFileNames: 'tabcache.global.js', name: 'tabcache', strict: true },
    ],
  })
}

rmSync(dist, { recursive: true, force: true })
writeDeclarations()
await writeModules()
markCommonJs()
await writeSingleFiles()
