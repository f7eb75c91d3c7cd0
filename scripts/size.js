// Prints what each import adds to an app, with its dependencies, and fails if one is over its limit.
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { gzipSync } from 'node:zlib'
import { build } from 'vite'
import { alias, FRAMEWORKS } from './entries.js'

/** In bytes, minified and gzipped. Passing a `limit` fails the check. */
export const IMPORTS = [
  { name: 'createCache', from: 'tabcache', limit: 45_000 },
  { name: 'MemoryCache', from: 'tabcache/memory', limit: 5500 },
  { name: 'memoize', from: 'tabcache/memory' },
  { name: 'createHttpCache', from: 'tabcache/http' },
  { name: 'createStorage', from: 'tabcache/storage' },
  { name: '*', from: 'tabcache/react' },
  { name: '*', from: 'tabcache/vue' },
  { name: 'mountInspector', from: 'tabcache/inspector' },
]

/** Bundles one import as an app's build would: from the source, or from what is installed in the folder `app`. */
export async function measure({ name, from }, app) {
  const root = app ?? fileURLToPath(new URL('..', import.meta.url))
  const entry = join(root, 'size-entry.js')
  const { output } = await build({
    root,
    configFile: false,
    publicDir: false,
    logLevel: 'error',
    resolve: { alias: app ? [] : alias },
    plugins: [
      {
        name: 'size-entry',
        resolveId: id => (id.endsWith('size-entry.js') ? entry : undefined),
        load: id =>
          id === entry ? `export ${name === '*' ? name : `{ ${name} }`} from '${from}'` : undefined,
      },
    ],
    build: {
      write: false,
      target: 'es2022',
      modulePreload: false,
      rolldownOptions: { input: entry, external: FRAMEWORKS, preserveEntrySignatures: 'strict' },
    },
  })
  const [{ code, modules }] = output
  return { code, modules, minified: Buffer.byteLength(code), gzipped: gzipSync(code, { level: 9 }).length }
}

async function main() {
  const line = (label, ...cells) =>
    console.log(
      label.padEnd(40) + cells.map(cell => (cell?.toLocaleString('en') ?? '').padStart(10)).join(''),
    )
  line('Bytes', 'minified', 'gzipped', 'limit')
  for (const entry of IMPORTS) {
    const { name, from, limit } = entry
    const { minified, gzipped } = await measure(entry)
    line(`${name} from ${from}`, minified, gzipped, limit)
    if (gzipped > limit) {
      console.error(`${name} is ${gzipped - limit} bytes over its limit.`)
      process.exitCode = 1
    }
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await main()
