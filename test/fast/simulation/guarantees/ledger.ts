import { maintenanceIn, readDisk } from '../world/disk-state.js'

const STORAGE_FAULTS = [
  ...['abortedCommit', 'lostAfterCommit', 'failedRequest', 'stall', 'quota'],
  ...['failedOpen', 'hangingOpen', 'lateOpen', 'freeze', 'lostConnection'],
  ...['clearSiteData', 'deleteDatabase', 'deleteCache', 'upgradeDatabase'],
]

export class Violation extends Error {}

/** Throws unless `holds`. `rule` names the guarantee, and `describe` is called only on failure. */
export function must(holds, rule, describe) {
  if (!holds) throw Object.assign(new Violation(`${rule}: ${describe()}`), { rule })
}

/** Whether a change reaches a key that has these tags. One whose value was `refused` is as if never made. */
export const covers = ({ scope, refused }, key, tags = []) =>
  !!scope &&
  !refused &&
  (scope.all ||
    scope.keys?.includes(key) ||
    tags.includes(scope.tag) ||
    (scope.prefix !== undefined && typeof key === 'string' && key.startsWith(scope.prefix)))

/**
 * All that has happened in one schedule, seen from outside the cache: the calls, and the disk after each commit.
 *
 * A moment is `{ tick, step, version, clock, time }`: `tick` orders events and `version` counts commits.
 * A call is `{ tab, label, began, ended, ok }`. One that changes entries has an `action` and a `scope`, and once
 * acknowledged the `version` that holds it. A `conditional` one takes effect only when it commits.
 * A write is one value, which is unique: `{ value, key, call, made, landed, left }` and its options.
 */
export class Ledger {
  calls = []
  changes = []
  writes = new Map()
  loaders = []
  subscriptions = []
  observedKeys = new Set()
  /** The key of the latest call. */
  lastKey = undefined
  /** Whether the database has ever been taken away. */
  wiped = false
  /** The disk at each version. */
  disks = [{ entries: new Map() }]
  /** The clock's reading on each side of every jump. */
  jumps = []
  /** The tick by which every tab has had time to carry out its failed changes. */
  debtsPaidBy = 0
  #ticks = 0
  #checks = []

  constructor(world, settings) {
    this.world = world
    this.settings = settings
  }

  get version() {
    return this.disks.length - 1
  }

  get hasStorageFailed() {
    return STORAGE_FAULTS.some(name => this.world.counts[name])
  }

  moment() {
    const { scheduler } = this.world
    const { steps: step, time } = scheduler
    return { tick: ++this.#ticks, step, time, version: this.version, clock: this.world.now() }
  }

  /** The lowest and highest that the clock has read since a moment. */
  clockSince({ tick, clock }) {
    const jumps = this.jumps.filter(jump => jump.tick > tick).map(jump => jump.clock)
    return [Math.min(clock, this.world.now(), ...jumps), Math.max(clock, this.world.now(), ...jumps)]
  }

  /** Checks wait for the end of the step, when its events have been heard. */
  later(check) {
    this.#checks.push(check)
  }

  runChecks() {
    while (this.#checks.length) this.#checks.shift()()
  }

  addTab(tab) {
    // `floor` is the oldest version that the tab may still show, and `floors` the same for single keys.
    Object.assign(tab, {
      undecodedAt: new Map(),
      floor: this.version,
      floors: new Map(),
      checked: 0,
      troubledAt: -1,
      resetAt: -1,
    })
  }

  floorOf(tab, key) {
    return Math.max(tab.floor, tab.floors.get(key) ?? 0)
  }

  raiseFloor(tab, key, version) {
    tab.floors.set(key, Math.max(version, this.floorOf(tab, key)))
  }

  /** Whether a tab has reported a storage failure, or been in memory only, since a moment. */
  troubled(tab, { step }) {
    return tab.troubledAt >= step
  }

  addCall(tab, label, fields) {
    const call = { tab, label, began: this.moment(), knew: tab.checked, writes: [], ...fields }
    this.calls.push(call)
    if (call.action) this.changes.push(call)
    return call
  }

  addWrite(call, key, { ttl = Infinity, tags = [], pinned = false, persist = true }) {
    const value = `v${this.writes.size}`.padEnd(this.world.random.pick([8, 8, 20, 40]), '.')
    const made = this.moment()
    const write = { value, key, call, tab: call.tab, made, tags, pinned, persist, expires: made.clock + ttl }
    this.writes.set(value, write)
    call.writes.push(write)
    return write
  }

  /** The write behind a value, which `migrate` may have marked. */
  writeOf(value) {
    return this.writes.get(typeof value === 'string' ? value.split('@')[0] : value)
  }

  addDisk(stores, tab) {
    const maintenance = maintenanceIn(this.disks.at(-1).stores, stores)
    if (maintenance) this.world.count(maintenance)
    const disk = { stores, tab, entries: readDisk(stores), at: this.moment() }
    if (this.settings.serialize)
      for (const entry of disk.entries.values()) entry.value &&= entry.value.text ?? 'an unserialized value'
    this.wiped ||= !stores
    this.disks.push(disk)
    if (tab) tab.lastCommit = this.version
    const showEntry = ({ key, value, expired }) => `${key}=${nameOf(value)}${expired ? '(expired)' : ''}`
    this.world.log(
      tab,
      () =>
        `disk ${this.version}: ${[...disk.entries.values()].map(showEntry).join(' ')} ${maintenance ?? ''}`,
      { disk },
    )
  }

  /** A tab's changes that were under way at a moment. */
  pendingAt(tab, { tick }) {
    return this.changes.filter(
      call => call.tab === tab && call.began.tick < tick && !(call.ended?.tick < tick),
    )
  }

  /**
   * A tab's changes that did not reach the journal, and so may yet take effect as removals. They are settled by
   * the time a later write of the tab is acknowledged.
   */
  debtsAt(tab, { tick }) {
    const own = this.changes.filter(call => call.tab === tab && call.ended?.tick < tick)
    const paid = Math.max(
      this.debtsPaidBy,
      ...own.filter(call => call.ok && call.action === 'set').map(call => call.began.tick),
    )
    return own.filter(call => (!call.ok || call.unjournaled) && call.ended.tick > paid)
  }
}

export const nameOf = value => (typeof value === 'string' ? value.replace(/\.+/, '') : String(value))
