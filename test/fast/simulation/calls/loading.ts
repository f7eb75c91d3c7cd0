// Loads. In the ledger, a `loadMany` is one load for each of its keys.
import { must, nameOf } from '../guarantees/ledger.js'
import {
  checkFailed,
  checkLoaded,
  checkLoaderStart,
  checkRefreshed,
  checkSeenAtOnce,
} from '../guarantees/loads.js'
import { beginRead } from '../guarantees/reads.js'
import { show, thrown } from './caller.js'

const WINDOWS = [0, 50, 3000, Infinity]

export const loadFields = (key, options) => ({
  ...{ action: 'load', conditional: true, rule: 'No resurrection', scope: { keys: [key] } },
  ...{ key, options, background: [] },
})

/** Plays a loader for some load calls. Resolves to a value for each, unless it throws. */
export async function runLoader(caller, calls, contextOf) {
  const { ledger, random, settings } = caller
  const duration = random.chance(settings.stuckness)
    ? random.pick([1.5, 3]) * settings.lockTimeout
    : random.pick([0, 3, 3, 20, 20, 150, 150])
  const loaders = calls.map(call => {
    const { key, options } = call
    const loader = { call, key, tags: options.tags, began: ledger.moment(), duration }
    loader.signal = contextOf(key).signal
    const isFirst = !call.premises
    call.premises = [loader]
    ledger.loaders.push(loader)
    caller.say(call, () => `  ${call.label} runs its loader`)
    ledger.later(() => {
      must(isFirst, 'One load', () => `${call.tab.name} ${call.label} ran its loader twice`)
      checkLoaderStart(ledger, loader)
    })
    return loader
  })
  if (duration) await caller.wait(duration)
  const failed = random.chance(0.08 + settings.staleWindows / 3)
  for (const loader of loaders) Object.assign(loader, { ended: ledger.moment(), failed })
  if (failed) throw thrown()
  return loaders.map(loader => {
    const { call, key } = loader
    // Tags that come with the result may have been deleted since the load began.
    if (random.chance(0.2)) {
      loader.tags = [caller.pickTag()]
      contextOf(key).setTags(loader.tags)
    }
    const { value } = Object.assign(ledger.addWrite(call, key, { ...call.options, tags: loader.tags }), {
      loader,
    })
    caller.say(call, () => `  ${call.label} loaded ${nameOf(value)} ${loader.tags ?? ''}`)
    return value
  })
}

/** A load resolves whether or not its result could be stored, so only the tab's troubles tell. */
export function noteUnstored(ledger, call) {
  const { tab, writes, options, began } = call
  call.unjournaled = writes.length > 0 && (ledger.troubled(tab, began) || !options.persist || tab.closing)
}

export function loading(caller) {
  const { ledger, tab, cache, random, settings } = caller

  const pickOptions = () => {
    const options = { ...caller.pickOptions(), forceRefresh: random.chance(0.15) }
    if (random.chance(settings.writeBehind)) options.writeBehind = true
    if (!random.chance(settings.staleWindows)) return options
    options.staleWhileRevalidate = random.pick([0, ...WINDOWS])
    options.staleIfError = random.pick(WINDOWS)
    options.errorBackoff = random.pick([0, 1000])
    if (random.chance(0.2)) options.softTimeout = 50
    return options
  }

  const begin = (name, key, options) => {
    const read = beginRead(ledger, tab, `${name}(${show(key)})`, key, { late: true, load: true })
    return caller.begin(name, [key, options], { ...loadFields(key, options), read })
  }

  const follow = (call, promise) =>
    caller.follow(call, promise, {
      onResult: value => checkLoaded(ledger, call, value),
      onError: error => checkFailed(ledger, call, error),
      onEnd() {
        noteUnstored(ledger, call)
        ledger.later(() => checkRefreshed(ledger, call))
      },
      mayFail: ['load-failed'],
    })

  const lookAtOnce = call => {
    if (tab.closing) return
    const seen = cache.getSync(call.key, { allowStale: true })
    ledger.later(() => checkSeenAtOnce(ledger, call, seen))
  }

  return {
    load(key = caller.pickKey()) {
      const call = begin('load', key, pickOptions())
      const loader = async (_key, context) => (await runLoader(caller, [call], () => context))[0]
      const waitUntil = work => call.background.push(work)
      const promise = cache.load(key, loader, { ...call.options, waitUntil })
      follow(call, promise)
      if (call.options.writeBehind)
        promise.then(
          () => lookAtOnce(call),
          () => {},
        )
    },

    loadMany(keys = caller.pickKeys()) {
      const options = pickOptions()
      const background = []
      const calls = keys.map(key =>
        Object.assign(begin('loadMany', key, options), { background, batch: keys }),
      )
      const loader = async (wanted, { contexts }) => {
        const expected = keys.filter(key => wanted.includes(key))
        const isSubset = wanted.length > 0 && show(wanted) === show(expected)
        ledger.later(() =>
          must(isSubset, 'One load', () => `loadMany(${show(keys)}) asked for ${show(wanted)}`),
        )
        if (wanted.length > 1) caller.world.count('batch')
        const running = calls.filter(call => wanted.includes(call.key))
        const values = await runLoader(caller, running, key => contexts.get(key))
        return random.chance(0.5) ? values : new Map(wanted.map((key, i) => [key, values[i]]).reverse())
      }
      const promise = cache.loadMany(keys, loader, { ...options, waitUntil: work => background.push(work) })
      calls.forEach((call, i) =>
        follow(
          call,
          promise.then(values => values[i]),
        ),
      )
    },
  }
}
