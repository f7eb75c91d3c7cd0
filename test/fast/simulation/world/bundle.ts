// The source as a function of its globals, so that each simulated tab has its own and the source needs no hooks.
import { fileURLToPath } from 'node:url'
import { build } from 'vite'

/** Thresholds in the source, with the values that make a dozen keys reach the paths behind them. */
export const SMALL = {
  PAGE_BYTES: [64, 200],
  PAGE_ENTRIES: [3, 8],
  PAGES_A_TASK: [1, 2],
  CHUNK_ENTRIES: [1, 3],
  CHUNKS_A_STEP: [1, 2],
  CHUNKS_A_SLICE: [1, 2],
  HASHES_A_STEP: [4, 8],
  SLICE: [2, 4096],
  ROWS_WHEN_LOADED: [3, 4],
  ROWS_WHEN_LOADING: [3, 8],
  ROW_WEIGHT: [300, 700, 1500],
  SWEEP_KEYS: [3],
  COMPACT_PAGES: [2, 4],
  BATCH_KEYS: [2, 6, 2048],
  BATCH_READS: [2, 4096],
  NOTICE_KEYS: [2, 64],
}

const GLOBALS = `globalThis indexedDB IDBKeyRange IDBRequest IDBDatabase IDBTransaction IDBObjectStore
  IDBIndex IDBCursor BroadcastChannel navigator setTimeout clearTimeout Date Math performance`.split(/\s+/)

/**
 * Resolves to a function from a tab's number and globals to its own copy of the package. Cold code is several
 * times slower, so the next world's tab of that number takes the copy over: one world runs at a time.
 * A `mutation` replaces the one match of `find` in `file`.
 */
export async function bundle(mutation) {
  const missing = new Set(Object.keys(SMALL))
  let mutated = false
  const transform = (code, id) => {
    if (mutation && id.endsWith(mutation.file) && code.split(mutation.find).length === 2) {
      code = code.replace(mutation.find, mutation.replace)
      mutated = true
    }
    return code.replace(/\bconst ([A-Z_]+) = (.+)/g, (line, name, value) => {
      if (!(name in SMALL)) return line
      missing.delete(name)
      return `let ${name} = ${value}; rescalers.push(to => { ${name} = to.${name} ?? (${value}) })`
    })
  }
  const entry = fileURLToPath(new URL('../../../../src/index.ts', import.meta.url))
  const [{ output }] = await build({
    configFile: false,
    logLevel: 'error',
    plugins: [{ name: 'simulation', enforce: 'pre', transform }],
    build: { write: false, minify: false, target: 'es2022', lib: { entry, formats: ['cjs'] } },
  })
  if (missing.size) throw new Error(`The source no longer has the thresholds ${[...missing].join(', ')}`)
  if (mutation && !mutated)
    throw new Error(`The mutation no longer applies: ${mutation.file} must have one "${mutation.find}"`)
  // The number keeps V8 from sharing one compilation, and what it learns of types, between the copies.
  const source = number => `'use strict' // ${number}
    let { ${GLOBALS} } = globals
    const exports = {}, rescalers = []
    ${output[0].code}
    return (globals, thresholds) => {
      ;({ ${GLOBALS} } = globals)
      for (const rescale of rescalers) rescale(thresholds)
      return exports
    }`
  const copies = []
  return (number, globals, thresholds) =>
    (copies[number] ??= new Function('globals', source(number))(globals))(globals, thresholds)
}
