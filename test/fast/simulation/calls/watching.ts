// Subscriptions. Most last until the schedule ends, when each must agree with the disk.
import { checkObserved, checkTold } from '../guarantees/watches.js'
import { beginRead } from '../guarantees/reads.js'
import { show } from './caller.js'
import { loadFields, noteUnstored, runLoader } from './loading.js'

export function watching(caller) {
  const { ledger, tab, cache, random } = caller

  /** A subscription is `{ tab, key, label, source, told, stopped }`. */
  const subscribe = (name, key, source, check) => {
    const label = `${name}(${show(key)})`
    const subscription = { name, tab, key, label, source, count: 0 }
    const begin = fields => beginRead(ledger, tab, label, key, { stale: true, ...fields })
    let since = begin({ memoryOnly: true })
    ledger.subscriptions.push(subscription)
    const stop = source.subscribe(told => {
      caller.say({ reads: [key] }, () => `${label} is told ${show(told)}`)
      const notice = { ...subscription, before: subscription.told, told, since, at: ledger.moment() }
      ledger.later(() => check(ledger, notice))
      since = begin({ late: true })
      subscription.told = told
      subscription.count++
    })
    if (random.chance(0.6)) return
    caller.wait(random.pick([1, 20, 2000])).then(() => {
      caller.say({ reads: [key] }, () => `${label} stops`)
      stop()
      subscription.stopped = true
    })
  }

  /** The observer makes these loads, so the ledger learns of each only when its loader runs. */
  const observedLoader = options => async (key, context) => {
    const call = caller.begin('observed load', [key, options], loadFields(key, options))
    const loaded = runLoader(caller, [call], () => context)
    const pause = () => caller.wait(0)
    const stored = loaded.then(pause, pause).then(() => cache.flush())
    caller.follow(call, stored, { onEnd: () => noteUnstored(ledger, call) })
    return (await loaded)[0]
  }

  return {
    watch: (key = caller.pickKey()) => subscribe('watch', key, cache.watch(key), checkTold),

    observe(key = caller.pickKey()) {
      const options = caller.pickOptions()
      ledger.observedKeys.add(key)
      subscribe('observe', key, cache.observe(key, observedLoader(options), options), checkObserved)
    },
  }
}
