// One schedule: a seed picks the tabs, the limits and the faults, and then every call and every delay.
import { checkCommit } from './guarantees/commits.js'
import { covers, Ledger, must, nameOf } from './guarantees/ledger.js'
import { isSpared } from './guarantees/reads.js'
import { KEYS, operations, TAGS } from './operations.js'
import { shortTrace, wholeTrace } from './trace.js'
import { holdsCommit } from './world/disk-state.js'
import { World } from './world/world.js'

/** The odds of each fault, where a schedule has it at all. */
const ODDS = {
  lostMessage: 0.4,
  lateMessage: 0.4,
  doubledMessage: 0.3,
  lateLock: 0.2,
  refusedLock: 0.2,
  abortedCommit: 0.15,
  lostAfterCommit: 0.1,
  failedRequest: 0.03,
  stall: 0.005,
  failedOpen: 0.4,
  hangingOpen: 0.2,
  lateOpen: 0.2,
}
/** How often, beside the calls, each event happens to a tab or to the browser. */
const EVENTS = { crash: 2, freeze: 2, lostConnection: 3, toggleFull: 4, clearSiteData: 1, clockJump: 2 }
const CALLS = {
  ...{ set: 16, setMany: 5, load: 12, update: 6, transaction: 4 },
  ...{ delete: 4, deleteMany: 1, deleteByTag: 2, deleteByPrefix: 1, expire: 2, expireByTag: 1, clear: 1 },
  ...{ get: 12, getSync: 8, getEntry: 6, peek: 2, sync: 4, flush: 2, close: 1 },
}
const STORAGE_FAULTS = [
  'abortedCommit',
  'lostAfterCommit',
  'failedRequest',
  'stall',
  'failedOpen',
  'hangingOpen',
  'lateOpen',
  'freeze',
  'lostConnection',
  'quota',
  'clearSiteData',
]
const YEAR = 365 * 24 * 3_600_000
const MINUTE = 60_000

export const FAULTS = [...Object.keys(ODDS), ...Object.keys(EVENTS), 'quota', 'noLocks', 'noChannel']
/** What else a thorough run must have come across. */
export const PATHS = ['checkpoint', 'compaction', 'rerun', 'sharedLoad', 'checkedLoader']

class Schedule {
  /** The tabs that take calls. */
  #live = []

  constructor(instantiate, seed, traced) {
    const world = (this.world = new World(instantiate, seed, { oneTabAStep: true, traced }))
    const { random } = world
    // Leaving most faults out of each schedule lets the others go deep, where all at once would only stop the disk.
    const share = random.pick([0, 0.15, 0.15, 0.3, 0.3, 0.6])
    const some = table => Object.fromEntries(Object.entries(table).filter(() => random.chance(share)))
    world.odds = some(ODDS)
    this.weights = { ...CALLS, ...some(EVENTS) }
    this.lacks = some({ noLocks: 0.6, noChannel: 0.6 })
    if (random.chance(0.1)) world.thresholds = {}
    this.settings = {
      keys: KEYS.slice(0, random.pick([2, 4, 6, 12])),
      allTags: TAGS,
      pinning: random.pick([0, 0.1, 0.3]),
      disk: { maxEntries: random.pick([3, 6, 100, 100]), maxBytes: random.pick([120, 10_000, 10_000]) },
      lockTimeout: 2000,
    }
    this.ledger = new Ledger(world, this.settings)
    world.log(null, () =>
      JSON.stringify({ ...this.settings, odds: world.odds, thresholds: world.thresholds }),
    )
    this.#observe()
  }

  async run() {
    const { random, scheduler } = this.world
    for (let count = random.int(2, 4); count--;) await this.#openTab()
    const pauses = random.pick([
      [0, 1, 3],
      [1, 5, 20],
      [0, 2, 10, 40, 40, 1500],
    ])
    for (let count = random.int(20, 70); count--;) {
      const tab = random.pick(this.#live)
      tab.enter()
      // Calls in one tick share a commit.
      for (let burst = random.pick([1, 1, 1, 2, 4]); burst-- && this.#live.includes(tab) && !tab.frozen;)
        this.#act(tab, random.weighted(this.weights))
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
      tab.operations.close()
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
    const { scheduler, counts } = this.world
    tab.troubledAt = scheduler.steps
    this.ledger.later(() =>
      must(
        STORAGE_FAULTS.some(name => counts[name]),
        'No crash',
        () => `${tab.name} failed with sound storage`,
      ),
    )
  }

  async #openTab() {
    const { world, ledger, settings } = this
    const { random } = world
    const [noLocks, noChannel] = ['noLocks', 'noChannel'].map(name => random.chance(this.lacks[name]))
    const options = {
      disk: settings.disk,
      memory: { maxEntries: random.pick([1, 3, 100, 100]) },
      sizeOf: value => value.length,
      lockTimeout: settings.lockTimeout,
      storageTimeout: 1000,
    }
    const tab = world.openTab(options, { hasLocks: !noLocks, hasChannel: !noChannel })
    world.log(tab, () => `opens with memory for ${options.memory.maxEntries}`)
    if (noLocks) world.note('noLocks', tab)
    if (noChannel) world.note('noChannel', tab)
    ledger.addTab(tab)
    tab.operations = operations(ledger, tab)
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
      if (code !== 'full') this.#trouble(tab)
    })
    this.#live.push(tab)
    await world.scheduler.endStep()
  }

  #act(tab, name) {
    const { world, ledger } = this
    const { random, storage, scheduler } = world
    if (name in CALLS) tab.operations[name]()
    else world.note(name, tab)
    if (name === 'crash') world.crash(tab)
    if (name === 'crash' || name === 'close') {
      this.#live.splice(this.#live.indexOf(tab), 1)
    } else if (name === 'toggleFull') storage.full = !storage.full
    else if (name === 'clearSiteData') storage.clearSiteData()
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
    await world.scheduler.run(2 * MINUTE)
    for (const tab of this.#live) {
      const { state } = tab.cache.status
      must(state === 'persistent', 'Recovery', () => `${tab.name} is still in the state ${state}`)
      tab.enter()
      tab.operations.sync()
      await world.scheduler.endStep()
    }
    await this.#settle()
    for (const { key, value, write } of ledger.disks.at(-1).entries.values()) {
      const outdates = call =>
        this.#live.includes(call.tab) &&
        !call.conditional &&
        call.action !== 'expire' &&
        covers(call, key, write.tags) &&
        write.landed <= call.began.version &&
        !isSpared(write, call)
      const owed = value && ledger.changes.find(outdates)
      must(!owed, 'Recovery', () => `${nameOf(value)} is still on disk after ${owed.tab.name} ${owed.label}`)
    }
    ledger.debtsPaidBy = ledger.moment().tick
    for (const tab of this.#live) {
      tab.enter()
      for (const key of this.settings.keys) tab.operations.getEntry(key)
      await this.#settle()
    }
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
