// A tab's `version`, `migrate`, `serialize` and `deserialize`. Each marks what it makes, so that a step that is
// left out, or run twice, shows in the value.
import { must } from './guarantees/ledger.js'

/** Whether a tab can make sense of a write. */
export const canRead = (tab, write) =>
  write.tab.version === tab.version || (tab.migrates && write.tab.version < tab.version)

/** The value that a tab must give for a write. */
export const formIn = (tab, write) =>
  write.tab.version === tab.version ? write.value : `${write.value}@${write.tab.version}`

/** Chooses a tab's stored form, and returns the options of `createCache` for it. */
export function storedForm(ledger, tab) {
  const { world, settings } = ledger
  const { random, scheduler } = world
  tab.version = random.pick(settings.versions)
  tab.migrates = tab.version > 0 && random.chance(0.6)
  const afterAWhile = (step, ms = random.pick([0, 0, 2, 30])) =>
    ms ? new Promise(resolve => scheduler.post(tab, ms, resolve)).then(step) : step()
  const fail = () => {
    throw new Error('The step failed')
  }

  const migrate = (value, from) => {
    world.count('migration')
    return afterAWhile(() => `${value}@${from}`)
  }
  const serialize = (text, key) => {
    if (world.fault('failedSerialize', tab)) return afterAWhile(fail)
    const stuck = world.fault('stuckSerialize', tab)
    return afterAWhile(() => ({ key, text }), stuck ? 2 * settings.storageTimeout : undefined)
  }
  const deserialize = (stored, key) => {
    ledger.later(() =>
      must(stored.key === key, 'No wrong value', () => `deserialize got ${stored} for ${key}`),
    )
    if (!world.fault('failedDeserialize', tab)) return afterAWhile(() => stored.text)
    return afterAWhile(() => {
      tab.undecodedAt.set(key, scheduler.steps)
      fail()
    })
  }
  return {
    version: tab.version,
    ...(tab.migrates && { migrate }),
    ...(settings.serialize && { serialize, deserialize }),
  }
}
