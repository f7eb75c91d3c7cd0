// The source as a function of its globals, so that each simulated tab has its own and the source needs no hooks.
const GLOBALS = `globalThis indexedDB IDBKeyRange IDBRequest IDBDatabase IDBTransaction IDBObjectStore
  IDBIndex IDBCursor BroadcastChannel navigator setTimeout clearTimeout Date Math performance
  AbortController`.split(/\s+/)

/**
 * Returns a function from a number to that copy of the package: `{ exports, useGlobals, useThresholds }`.
 * Cold code is several times slower, so each world takes over the copies of the last: one world runs at a time.
 */
export function copiesOf(code) {
  // The number keeps V8 from sharing one compilation, and what it learns of types, between the copies.
  const source = number => `'use strict' // ${number}
    let { ${GLOBALS} } = globals
    const exports = {}, rescalers = []
    ${code}
    return {
      exports,
      useGlobals: globals => { ({ ${GLOBALS} } = globals) },
      useThresholds: thresholds => rescalers.forEach(rescale => rescale(thresholds)),
    }`
  const copies = []
  return (number, globals) => (copies[number] ??= new Function('globals', source(number))(globals))
}
