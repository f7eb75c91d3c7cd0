// Usage: node import-only.js MODULE GLOBAL…   Prints the module's exports, and the globals that importing it read.
const [name, ...globals] = process.argv.slice(2)

// What a framework reads is its own affair.
const framework = /^tabcache\/(react|vue)$/.exec(name)?.[1]
if (framework) await import(framework)

const touched = new Set()
for (const global of globals) {
  Object.defineProperty(globalThis, global, { get: () => void touched.add(global) })
}
const exported = Object.keys(await import(name))
process.stdout.write(JSON.stringify({ exported, touched: [...touched] }))
