import { expect } from 'vitest'

export const eventually = (page, read, argument) =>
  expect.poll(() => page.evaluate(read, argument), { timeout: 30_000, interval: 20 })

/** Keeps a cache's database busy, as a suspended tab would. Resolves to a function that lets it go. */
export async function holdDatabase(page, name) {
  await page.evaluate(async name => {
    const answer = request => new Promise(resolve => (request.onsuccess = () => resolve(request.result)))
    const database = await answer(indexedDB.open(`tabcache:${name}`))
    const store = database.transaction([...database.objectStoreNames], 'readwrite').objectStore('journal')
    globalThis.holding = true
    await answer(store.count())
    void (async () => {
      while (holding) await answer(store.count())
      database.close()
    })()
  }, name)
  return () => page.evaluate(() => (holding = false))
}

/** Replaces a part of an example, which must have it. */
export function edit(code, part, replacement) {
  if (!code.includes(part)) throw new Error(`The example no longer has ${part}`)
  return code.replace(part, replacement)
}
