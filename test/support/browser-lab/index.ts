import { afterAll, afterEach, beforeAll, beforeEach, expect } from 'vitest'
import { Lab } from './lab.js'

export const range = (count, make = i => i) => Array.from({ length: count }, (_, i) => make(i))

export { eventually } from '../waiting.js'

function launched(lab) {
  beforeAll(() => lab.launch())
  afterAll(() => lab.dispose())
  afterEach(() => expect(lab.takeUncaught()).toEqual([]))
  return lab
}

/** One browser, with a new origin and no tabs at the start of each test: so no storage and no service worker. */
export function useEngine(engine, scripts) {
  const lab = launched(new Lab(engine, scripts))
  afterEach(async () => {
    await lab.closeAll()
    await lab.newSite()
  })
  return lab
}

export const useChromium = scripts => useEngine('chromium', scripts)

/** Four tabs, a dedicated worker and a service worker that all tests share, with a new cache name for each. */
export function useContexts(engine) {
  const lab = launched(new Lab(engine))
  const world = { lab, all: [] }
  let tests = 0

  beforeAll(async () => {
    for (const name of ['tab', 'second tab', 'third tab', 'fourth tab']) world[name] = await lab.tab()
    world.worker = await lab.worker(world['third tab'])
    world['service worker'] = await lab.serviceWorker(world['fourth tab'])
    world.all = [...lab.contexts]
  })
  beforeEach(async () => {
    lab.cacheName = `test-${++tests}`
    await Promise.all(world.all.map(context => lab.name(context)))
  })
  afterEach(() => Promise.all(world.all.map(context => context.run(() => reset()))))
  return world
}
