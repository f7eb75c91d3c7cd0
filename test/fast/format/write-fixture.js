// Writes test/fixtures/format-N.json for the present format. A released fixture is never written again.
import 'fake-indexeddb/auto'
import { writeFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { openDB } from 'idb'
import { runnerImport } from 'vite'
import { NAME, write } from './contents.js'
import { toTagged } from './tagged.js'

const { module } = await runnerImport(fileURLToPath(new URL('../../../src/index.ts', import.meta.url)))

await write(module.createCache, async isDoomed => {
  const database = await openDB(`tabcache:${NAME}`)
  for (const id of await database.getAllKeys('pages')) {
    if ((await database.get('pages', id)).keys.some(isDoomed)) await database.put('pages', 'junk', id)
  }
  database.close()
})

const database = await openDB(`tabcache:${NAME}`)
const lines = []
for (const store of database.objectStoreNames) {
  for (const key of await database.getAllKeys(store)) {
    lines.push(JSON.stringify([store, key, await toTagged(await database.get(store, key))]))
  }
}
const { format } = await database.get('journal', 'head')
const file = new URL(`../../fixtures/format-${format}.json`, import.meta.url)
writeFileSync(file, `[\n${lines.join(',\n')}\n]\n`, { flag: 'wx' })
