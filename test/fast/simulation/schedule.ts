// One schedule: a seed picks the tabs, the limits and the faults, and then every call and every delay.
import { callsOf } from './calls/index.js'
import { checkCommit } from './guarantees/commits.js'
import { checkOwedLanded } from './guarantees/late-commits.js'
import { covers, Ledger, must, nameOf } from './guarantees/ledger.js'
import { isSpared } from './guarantees/reads.js'
import { checkCaughtUp } from './guarantees/watches.js'
import { CALLS, makePlan } from './plan.js'
import { storedForm } from './stored-form.js'
import { shortTrace, wholeTrace } from './trace.js'
import { holdsCommit } from './world/disk-state.js'
import { World } from './world/world.js'

const YEAR = 365 * 24 * 3_600_000
const MINUTE = 60_000
/** Errors that say nothing against the disk. */
const OTHER_ERRORS = ['full', 'invalid-value', 'load-failed']

/** What a thorough run must have come across, beside each fault. */
export const PATHS = [
  ...['checkpoint', 'compaction', 'rerun', 'sharedLoad', 'checkedLoader', 'batch', 'staleAnswer'],
  ...['migration', 'memoryOnly', 'watchedChange'],
  'owedSetCommitted',
]

class Schedule {
  /** The tabs that take calls. */
  #live = []
  /** The tabs that have been told of the deletion that is under way. */
  #warned = []

  constructor(instantiate, seed, traced) {
    const world = (this.world = new World(instantiate, seed, { oneTabAStep: true, traced }))
    this.plan = makePlan(world.random)
    const { theme, odds, stormLength, settings } = this.plan
    Object.assign(world, { odds, stormLength })
    if (world.random.chance(0.1)) world.thresholds = {}
    this.settings = settings
    this.ledger = new Ledger(world, settings)
    world.log(null, () => {
      const { disk, serialize, keys } = settings
      return JSON.stringify({
        theme,
        keys: keys.length,
        disk,
        serialize,
        faults: Object.keys(odds).join(' '),
      })
    })
    this.#observe()
  }

  async run() {
    const { random, scheduler } = this.world
    const { pauses, turns, weights } = this.plan
    for (let count = random.pick([2, 2, 3, 4]); count--;) await this.#openTab()
    for (let count = turns; count--;) {
      const tab = random.pick(this.#live)
      tab.enter()
      // Calls in one tick share a commit.
      for (let burst = random.pick([1, 1, 1, 2, 4]); burst-- && this.#live.includes(tab) && !tab.frozen;)
        this.#act(tab, random.weighted(weights))
      if (!this.#live.includes(tab)) {
        await scheduler.endStep()
        await this.#openTab()
      }
      await scheduler.run(random.pick(pauses) * random.next())
    }
    await this.#settle()
    await this.#converge()
    for (const tab of this.#live) {
      tab.enter()
      tab.calls.close()
      await scheduler.endStep()
    }
    await this.#settle()
    await scheduler.run(MINUTE)
    for (const tab of this.world.tabs.filter(tab => !tab.dead)) {
      const left = this.world.leftovers(tab)
      must(!left.length, 'Nothing left', () => `${tab.name} has ${left.join(', ')} after close()`)
    }
  }

  #observe() {
    const { world, ledger } = this
    world.storage.onChange = (stores, tab, details) => {
      ledger.addDisk(stores, tab)
      Object.assign(ledger.disks.at(-1), details)
      checkCommit(ledger)
      if (!stores) for (const tab of this.#warned.splice(0)) this.#expectToKnow(tab, ledger.version)
    }
    world.storage.onVersionChange = ({ tab, closed }, newVersion) => {
      world.log(tab, () => `hears of a version change to ${newVersion}`)
      must(closed, 'Nothing left', () => `${tab.name} holds up a deletion or an upgrade`)
      if (!newVersion) this.#warned.push(tab)
    }
    world.channels.onPost = ({ scope, journal }) => {
      const version = journal ? ledger.disks.findIndex(disk => holdsCommit(disk.stores, journal)) : -1
      return tab => {
        world.log(tab, () => `hears of ${JSON.stringify(scope)} ${version > 0 ? `at ${version}` : ''}`, {
          detail: !!journal,
        })
        if (version > 0) this.#expectToKnow(tab, version)
      }
    }
    world.scheduler.onStep = () => {
      for (const tab of world.tabs) if (tab.cache.status.state === 'memory') this.#trouble(tab)
      ledger.runChecks()
      for (const tab of this.#live) {
        if (!tab.due || !world.storage.isIdle(tab)) continue
        if (!ledger.troubled(tab, tab.due.since)) tab.floor = Math.max(tab.floor, tab.due.version)
        tab.due = undefined
      }
    }
  }

  /** A memory hit lags by at most one message: once the tab's storage work is done, it must know of `version`. */
  #expectToKnow(tab, version) {
    tab.due = {
      version: Math.max(version, tab.due?.version ?? 0),
      since: tab.due?.since ?? this.ledger.moment(),
    }
  }

  #trouble(tab) {
    tab.troubledAt = this.world.scheduler.steps
    this.ledger.later(() =>
      must(this.ledger.hasStorageFailed, 'No crash', () => `${tab.name} failed with sound storage`),
    )
  }

  async #openTab() {
    const { world, ledger, settings } = this
    const { random } = world
    const [noLocks, noChannel] = ['noLocks', 'noChannel'].map(name => random.chance(this.plan.lacks[name]))
    const options = {
      disk: settings.disk,
      memory: { maxEntries: random.pick([1, 3, 100, 100]) },
      sizeOf: value => value.length,
      lockTimeout: settings.lockTimeout,
      storageTimeout: settings.storageTimeout,
    }
    const tab = world.openTab(tab => ({ ...options, ...storedForm(ledger, tab) }), {
      hasLocks: !noLocks,
      hasChannel: !noChannel,
    })
    world.log(
      tab,
      () =>
        `opens with memory for ${options.memory.maxEntries}, version ${tab.version}${tab.migrates ? ' and migrate' : ''}`,
    )
    tab.hasAmpleMemory = options.memory.maxEntries > settings.keys.length
    if (this.plan.hasVictim && !this.#live.includes(world.victim)) world.victim = tab
    if (noLocks) world.note('noLocks', tab)
    if (noChannel) world.note('noChannel', tab)
    ledger.addTab(tab)
    tab.calls = callsOf(ledger, tab)
    tab.cache.on('status', ({ state, reason }) => {
      world.log(tab, () => `is ${state} ${reason ?? ''}`)
      if (state === 'persistent') tab.connected ??= ledger.moment()
    })
    tab.cache.on('reset', () => {
      world.log(tab, () => 'reset')
      tab.resetAt = world.scheduler.steps
    })
    tab.cache.on('error', ({ code, message }) => {
      world.log(tab, () => `error ${code}`)
      ledger.later(() => must(code !== 'corrupt' && code !== 'listener', 'No crash', () => message))
      if (!OTHER_ERRORS.includes(code)) this.#trouble(tab)
    })
    this.#live.push(tab)
    await world.scheduler.endStep()
  }

  #act(tab, name) {
    const { world, ledger } = this
    const { random, storage, scheduler } = world
    if (name in CALLS) tab.calls[name]()
    else world.note(name, tab)
    if (name === 'crash') world.crash(tab)
    if (name === 'crash' || name === 'close') {
      this.#live.splice(this.#live.indexOf(tab), 1)
    } else if (name === 'toggleFull') storage.full = !storage.full
    else if (name === 'clearSiteData') storage.clearSiteData()
    else if (name === 'deleteDatabase') storage.changeVersion(null)
    else if (name === 'deleteCache') this.#deleteCache(tab)
    else if (name === 'upgradeDatabase') storage.changeVersion(2)
    else if (name === 'lostConnection') [...storage.connections].find(db => db.tab === tab)?.lose()
    else if (name === 'clockJump') {
      ledger.jumps.push(ledger.moment())
      world.skew += random.pick([-YEAR, -MINUTE, -50, 50, MINUTE, YEAR])
      ledger.jumps.push(ledger.moment())
    } else if (name === 'freeze') {
      tab.document.fire('freeze')
      tab.frozen = true
      scheduler.post(null, random.pick([20, 300, 6000]), () => {
        tab.frozen = false
        scheduler.postFirst(tab, () => {
          world.log(tab, () => 'resumes')
          // It has missed messages, and knows that it has.
          tab.floor = ledger.version
          tab.document.fire('resume')
        })
      })
    }
  }

  #deleteCache(tab) {
    const { ledger } = this
    const call = ledger.addCall(tab, 'deleteCache()')
    const end = error => {
      call.ended = ledger.moment()
      const isGone = ledger.disks.slice(call.began.version + 1).some(disk => !disk.stores)
      const isTrue = error ? error.code === 'storage-timeout' : isGone
      ledger.later(() => must(isTrue, 'Deleted is gone', () => `${tab.name} deleteCache() gave ${error}`))
    }
    tab.copy.exports.deleteCache('simulated').then(() => end(), end)
  }

  /** Every promise settles, whatever faults go on. */
  async #settle() {
    const open = () => this.ledger.calls.find(call => !call.ended && !call.tab.dead)
    await this.world.scheduler.run(10 * MINUTE, () => !open() && !this.#live.some(tab => tab.frozen))
    must(!open(), 'Every promise settles', () => `${open().tab.name} ${open().label} has not`)
  }

  /** Once the faults end, every tab recovers by itself, carries out what it owes, and agrees with the disk. */
  async #converge() {
    const { world, ledger } = this
    world.odds = {}
    world.storage.full = false
    world.log(null, () => 'the faults end')
    // An upgrade may still be waiting for a connection to close.
    if (world.counts.upgradeDatabase) await world.scheduler.run(MINUTE)
    if (world.storage.upgraded) world.storage.changeVersion(null)
    await world.scheduler.run(2 * MINUTE)
    for (const tab of this.#live) {
      const { state } = tab.cache.status
      must(state === 'persistent', 'Recovery', () => `${tab.name} is still in the state ${state}`)
    }
    await this.#syncAll()
    for (const { key, value, write } of ledger.disks.at(-1).entries.values()) {
      const outdates = call =>
        this.#live.includes(call.tab) &&
        !call.conditional &&
        call.action !== 'expire' &&
        covers(call, key, write.tags) &&
        write.landed <= call.began.version &&
        !isSpared(ledger, write, call)
      const owed = value && ledger.changes.find(outdates)
      must(!owed, 'Recovery', () => `${nameOf(value)} is still on disk after ${owed.tab.name} ${owed.label}`)
    }
    for (const write of ledger.writes.values())
      if (this.#live.includes(write.tab)) checkOwedLanded(ledger, write)
    ledger.debtsPaidBy = ledger.moment().tick
    await this.#checkSubscriptions()
    for (const tab of this.#live) {
      tab.enter()
      for (const key of this.settings.keys) tab.calls.getEntry(key)
      await this.#settle()
    }
  }

  async #checkSubscriptions() {
    const { world, ledger } = this
    const open = ledger.subscriptions.filter(({ tab, stopped }) => this.#live.includes(tab) && !stopped)
    if (!open.length) return
    // What a sync brings to light may start an observer's load, of which the others must hear in turn.
    await world.scheduler.run(MINUTE)
    if (ledger.observedKeys.size) {
      await this.#syncAll()
      await world.scheduler.run(MINUTE)
    }
    for (const subscription of open) {
      subscription.tab.enter()
      checkCaughtUp(ledger, subscription)
      await world.scheduler.endStep()
    }
  }

  async #syncAll() {
    for (const tab of this.#live) {
      tab.enter()
      tab.calls.sync()
      await this.world.scheduler.endStep()
    }
    await this.#settle()
  }
}

/** Runs one schedule. Resolves to its trace and counts, with `error` if it broke a guarantee. */
export async function simulate(instantiate, seed, { traced } = {}) {
  const schedule = new Schedule(instantiate, seed, traced)
  const { world, ledger } = schedule
  let error
  const onRejection = reason => (error ??= new Error(`Unhandled rejection: ${reason?.stack}`))
  process.on('unhandledRejection', onRejection)
  try {
    await schedule.run()
  } catch (failure) {
    error ??= failure
  } finally {
    process.off('unhandledRejection', onRejection)
  }
  const counts = {
    ...world.counts,
    steps: world.scheduler.steps,
    calls: ledger.calls.length,
    commits: ledger.version,
  }
  if (!traced) return { seed, error, counts }
  return {
    seed,
    error,
    counts,
    trace: wholeTrace(ledger),
    summary: error && shortTrace(ledger, error.message),
  }
}
