// Usage: node import-only.js MODULE GLOBAL…   Prints the module's exports, and the globals that importing it read.
const [name, ...globals] = process.argv.slice(2)

// What React reads is its own affair.
if (name === 'tabcache/react') await import('react')

const touched = new Set()
for (const global of globals) {
  Object.defineProperty(globalThis, global, { get: () => void touched.add(global) })
}
const exported = Object.keys(await import(name))
process.stdout.write(JSON.stringify({ exported, touched: [...touched] }))
