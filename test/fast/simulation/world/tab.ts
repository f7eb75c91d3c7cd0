import { IDBTransaction } from './idb-transaction.js'
import { failure, IDBKeyRange, IDBObjectStore, IDBRequest, Target } from './idb-types.js'
import { IDBDatabase } from './storage.js'

/** The world that runs now. All share the globals below, since V8 drops its optimised code when a class is new. */
let world
class SimulatedDate extends Date {
  static now = () => world.now()
}
const MATH = Object.fromEntries(Object.getOwnPropertyNames(Math).map(name => [name, Math[name]]))
const SIMULATED_MATH = { ...MATH, random: () => world.random.next() }
const PERFORMANCE = { now: () => world.scheduler.time }
class IDBIndex {}
class IDBCursor {}

/** Node's own takes longer to make and to abort than a whole load does. */
class AbortSignal extends Target {
  aborted = false
  reason = undefined

  throwIfAborted() {
    if (this.aborted) throw this.reason
  }
}

class AbortController {
  signal = new AbortSignal()

  abort(reason = failure('AbortError')) {
    if (this.signal.aborted) return
    Object.assign(this.signal, { aborted: true, reason }).fire('abort')
  }
}

/** A tab's global object. */
class Window extends Target {
  globalThis = this
  document = new Target()
  IDBDatabase = IDBDatabase
  IDBTransaction = IDBTransaction
  IDBObjectStore = IDBObjectStore
  IDBRequest = IDBRequest
  IDBKeyRange = IDBKeyRange
  IDBIndex = IDBIndex
  IDBCursor = IDBCursor
  AbortController = AbortController
  Date = SimulatedDate
  Math = SIMULATED_MATH
  performance = PERFORMANCE

  constructor(tab, { storage, channels, locks, scheduler }) {
    super()
    this.indexedDB = { open: () => storage.open(tab), deleteDatabase: () => storage.changeVersion(null, tab) }
    this.BroadcastChannel = tab.hasChannel ? channels.constructorFor(tab) : undefined
    const request = (name, options, callback) => locks.request(tab, name, options, callback)
    this.navigator = { locks: tab.hasLocks ? { request } : undefined }
    this.setTimeout = (run, ms) => {
      const timer = scheduler.post(tab, ms, () => {
        tab.timers.delete(timer)
        run()
      })
      tab.timers.add(timer)
      return timer
    }
    this.clearTimeout = timer => {
      if (tab.timers.delete(timer)) scheduler.cancel(timer)
    }
  }
}

export class Tab {
  dead = false
  frozen = false
  timers = new Set()
  /** How many of its opens, and of its storage events, are under way. */
  opens = 0
  storageEvents = 0
  lastEventDue = 0
  lastTurn = undefined
  /** Whether a write of it has been refused as if the disk were full. */
  metQuota = false
  /** How many changes the database had had when its latest transaction began. */
  sawVersion = undefined
  /** Until this time, faults are likelier to strike it. */
  stormEnds = 0
  /** The copy of the package that it runs, and the cache that it opened. */
  copy = undefined
  cache = undefined

  constructor(itsWorld, name, { hasLocks = true, hasChannel = true } = {}) {
    world = itsWorld
    this.name = name
    this.hasLocks = hasLocks
    this.hasChannel = hasChannel
    this.window = new Window(this, itsWorld)
    this.document = this.window.document
  }

  /** Makes its globals those that its copy of the package sees. */
  enter() {
    this.copy?.useGlobals(this.window)
  }
}
