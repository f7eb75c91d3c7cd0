import { SMALL } from './bundle.js'
import { Channels } from './channels.js'
import { IDBTransaction } from './idb-transaction.js'
import { IDBKeyRange, IDBObjectStore, IDBRequest, Target } from './idb-types.js'
import { Locks } from './locks.js'
import { createRandom } from './random.js'
import { Scheduler } from './scheduler.js'
import { IDBDatabase, Storage } from './storage.js'

const EPOCH = 1_700_000_000_000
const IDB = {
  IDBDatabase,
  IDBTransaction,
  IDBObjectStore,
  IDBRequest,
  IDBKeyRange,
  IDBIndex: class {},
  IDBCursor: class {},
}
const MATH = Object.fromEntries(Object.getOwnPropertyNames(Math).map(name => [name, Math[name]]))

/** A browser in which one seed makes every choice. */
export class World {
  scheduler = new Scheduler()
  storage = new Storage(this)
  channels = new Channels(this)
  locks = new Locks(this)
  tabs = []
  /** The odds of each fault, at each place where it could happen. */
  odds = {}
  /** How often each fault, and each path of note, has come up. */
  counts = {}
  trace = []
  /** How far the clock has jumped. */
  skew = 0
  #instantiate

  constructor(instantiate, seed) {
    this.#instantiate = instantiate
    this.random = createRandom(seed)
    this.thresholds = Object.fromEntries(
      Object.entries(SMALL).map(([name, values]) => [name, this.random.pick(values)]),
    )
  }

  now() {
    return EPOCH + Math.floor(this.scheduler.time) + this.skew
  }

  /** Mostly short, with a tail long enough for another tab to run a whole transaction. */
  latency() {
    return this.random.next() * (this.random.chance(0.1) ? 6 : 0.6)
  }

  log(tab, text) {
    this.trace.push(`${this.scheduler.time.toFixed(2).padStart(9)} ${tab?.name ?? '--'} ${text}`)
  }

  count(name) {
    this.counts[name] = (this.counts[name] ?? 0) + 1
  }

  note(name, tab) {
    this.count(name)
    this.log(tab, `! ${name}`)
  }

  /** Decides whether a fault happens here. */
  fault(name, tab) {
    const happens = this.random.chance(this.odds[name])
    if (happens) this.note(name, tab)
    return happens
  }

  /** Starts a tab with its own globals and its own copy of the package, and opens a cache in it. */
  openTab(options, { hasLocks = true, hasChannel = true } = {}) {
    const { scheduler } = this
    const [window, document] = [new Target(), new Target()]
    const tab = { name: `t${this.tabs.length}`, hasLocks, hasChannel, window, document, timers: new Set() }
    Object.assign(tab, { dead: false, frozen: false, opens: 0, storageEvents: 0, lastEventDue: 0 })
    const globals = Object.assign(window, IDB, {
      globalThis: window,
      document,
      indexedDB: { open: () => this.storage.open(tab) },
      BroadcastChannel: hasChannel ? this.channels.classFor(tab) : undefined,
      navigator: hasLocks ? { locks: { request: (...args) => this.locks.request(tab, ...args) } } : {},
      Math: { ...MATH, random: this.random.next },
      Date: Object.assign(class extends Date {}, { now: () => this.now() }),
      performance: { now: () => scheduler.time },
      setTimeout(run, ms) {
        const timer = scheduler.post(tab, ms, () => tab.timers.delete(timer) && run())
        tab.timers.add(timer)
        return timer
      },
      clearTimeout: timer => tab.timers.delete(timer) && scheduler.cancel(timer),
    })
    const { createCache } = this.#instantiate(this.tabs.push(tab), globals, this.thresholds)
    tab.cache = createCache({ name: 'simulated', ...options })
    return tab
  }

  crash(tab) {
    tab.dead = true
    tab.frozen = false
    for (const part of [this.storage, this.channels, this.locks]) part.crash(tab)
  }

  /** What a tab still holds on to. */
  leftovers(tab) {
    const owned = items => [...items].filter(item => item.tab === tab).length
    const held = {
      timers: tab.timers.size,
      listeners: tab.window.listeners.length + tab.document.listeners.length,
      connections: owned(this.storage.connections),
      transactions: owned(this.storage.queue),
      channels: owned(this.channels.open),
      locks: owned(this.locks.requests),
    }
    return Object.keys(held).filter(kind => held[kind])
  }
}
