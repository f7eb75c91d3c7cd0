import { must, nameOf } from '../guarantees/ledger.js'

export const STORAGE_FAILURES = ['storage', 'storage-timeout', 'quota', 'newer-format']
export const show = value => JSON.stringify(value)?.replace(/\.+(["@])/g, '$1')
export const thrown = () => Object.assign(new Error('The callback failed'), { code: 'thrown' })

/** The app in one tab. It takes arguments from the seed, and records each call and its outcome in the ledger. */
export class Caller {
  constructor(ledger, tab) {
    this.ledger = ledger
    this.tab = tab
    this.cache = tab.cache
    this.world = ledger.world
    this.random = ledger.world.random
    this.settings = ledger.settings
  }

  pickKey() {
    const { ledger, random, settings } = this
    if (ledger.lastKey === undefined || !random.chance(settings.focus))
      ledger.lastKey = random.pick(settings.keys)
    return ledger.lastKey
  }

  pickKeys() {
    const { random, settings } = this
    return [...new Set([this.pickKey(), random.pick(settings.keys), random.pick(settings.keys)])]
  }

  pickTag() {
    return this.random.pick(this.settings.allTags)
  }

  /** `pinned` and `persist` are always given, so that nothing is inherited from the entry that is replaced. */
  pickOptions() {
    const { random, settings } = this
    const options = { pinned: random.chance(settings.pinning), persist: !random.chance(settings.memoryOnly) }
    if (random.chance(0.4)) options.tags = [this.pickTag()]
    if (random.chance(0.2 + settings.staleWindows / 2)) options.ttl = random.pick([5, 200, 5000])
    return options
  }

  wait(ms) {
    return new Promise(resolve => this.world.scheduler.post(this.tab, ms, resolve))
  }

  say(call, describe) {
    this.world.log(this.tab, describe, { call })
  }

  /** Records a call that is about to be made. */
  begin(name, args, fields) {
    const { ledger, world, tab } = this
    const call = ledger.addCall(tab, world.trace ? labelOf(name, args, ledger.calls.length) : name, fields)
    this.say(call, () => call.label)
    return call
  }

  /**
   * Has a call's outcome checked. `mayFail` lists the codes that it may reject with. It is `answered` when its
   * promise settles, and has `ended` once the work that it left behind, in `call.background`, is over too.
   */
  follow(call, promise, { onResult, onError, onEnd, mayFail = [] }) {
    const { ledger, tab } = this
    const end = () => {
      call.ended = ledger.moment()
      call.saw = tab.sawVersion
      onEnd?.()
    }
    const answer = (describe, check) => {
      call.answered = ledger.moment()
      this.say(call, () => `  ${call.label} ${describe()}`)
      if (call.background?.length) Promise.all(call.background).then(end)
      else end()
      ledger.later(check)
    }
    promise.then(
      result => {
        call.result = result
        call.ok = !(call.action === 'set' && result === false)
        // With no disk to use, a transaction works on memory.
        call.inMemory = call.action === 'transact' && this.cache.status.reason === 'newer-format'
        if (call.inMemory) call.ok = false
        if (call.ok && call.action !== 'load') call.version = tab.lastCommit
        answer(
          () => `→ ${show(result)}`,
          () => onResult?.(result, call),
        )
      },
      error => {
        call.ok = false
        call.refused = error.code === 'invalid-value' && call.action !== 'load'
        const { failedSerialize, stuckSerialize } = this.world.counts
        const expected =
          mayFail.includes(error.code) ||
          (tab.closing && error.code === 'closed') ||
          (error.code === 'invalid-value' && call.action && (failedSerialize || stuckSerialize))
        answer(
          () => `rejected: ${error.code}`,
          () => {
            must(expected, 'No crash', () => `${call.label}: ${error.stack}`)
            onError?.(error)
          },
        )
      },
    )
  }

  /** Makes a call without awaiting it. */
  start(name, args, fields, run, onResult, mayFail) {
    const call = this.begin(name, args, fields)
    const line = this.world.trace?.at(-1)
    const promise = run(call)
    if (line) line.text += call.writes.map(write => ` ${nameOf(write.value)}`).join('')
    this.follow(call, promise, { onResult, mayFail })
  }
}

function labelOf(name, args, number) {
  const isDefault = (field, value) => (field === 'persist' ? value : value === false)
  const telling = (field, value) => (isDefault(field, value) ? undefined : value === Infinity ? '∞' : value)
  return `${name}(${JSON.stringify(args, telling).slice(1, -1).replace(',{}', '')})#${number}`
}
