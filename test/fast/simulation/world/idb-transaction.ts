import { failure, IDBObjectStore, IDBRequest, SimulatedEvent, Target } from './idb-types.js'

/** Longer than any `storageTimeout` in these tests. */
export const STALL = 4000

/** A transaction over all stores. Its requests run in the browser's tasks, and their events in the tab's. */
export class IDBTransaction extends Target {
  /** `'open'`, `'committing'` or `'ended'`. */
  state = 'open'
  active = false
  error = null
  /** Its own view of the rows, from the moment it is its turn. */
  stores = undefined
  queued = []
  unanswered = new Set()
  kinds = new Set()
  busy = false
  turn = undefined
  readFailed = false
  /** The step at which it was given its latest write. */
  sent = undefined
  oncomplete = undefined
  onabort = undefined

  constructor(db, mode) {
    super()
    this.db = db
    this.mode = mode
    this.storage = db.storage
    this.world = db.storage.world
    this.tab = db.tab
  }

  objectStore(name) {
    if (this.state === 'ended') throw failure('InvalidStateError')
    return new IDBObjectStore(this, name)
  }

  commit() {
    if (!this.active || this.state !== 'open') throw failure('InvalidStateError')
    this.state = 'committing'
    this.advance()
  }

  abort() {
    if (this.state !== 'open') throw failure('InvalidStateError')
    this.end('abort', null)
  }

  enqueue(kind, run) {
    const request = new IDBRequest()
    this.queued.push({ request, run })
    this.unanswered.add(request)
    this.kinds.add(kind)
    if (kind !== 'read') this.sent = this.world.scheduler.steps
    return request
  }

  /** It takes requests until the present task's microtasks are over. Returns an event that is dispatched as long. */
  activate() {
    const event = new SimulatedEvent()
    event.eventPhase = Event.AT_TARGET
    this.active = true
    this.world.scheduler.atStepEnd(() => {
      event.eventPhase = Event.NONE
      this.active = false
      this.advance()
    })
    return event
  }

  advance() {
    if (!this.stores || this.busy || this.active || this.state === 'ended') return
    if (!this.queued.length && !this.unanswered.size) this.state = 'committing'
    if (!this.queued.length && this.state !== 'committing') return
    this.busy = true
    const delay = this.world.fault('stall', this.tab) ? STALL : this.world.latency()
    this.world.scheduler.post(null, delay, () => {
      this.busy = false
      if (this.state === 'ended') return
      for (const { request, run } of this.queued.splice(0)) this.execute(request, run)
      if (this.state === 'committing') this.land()
      else this.advance()
    })
  }

  execute(request, run) {
    const result = run(this.stores)
    if (!request.hears('success')) return this.unanswered.delete(request)
    const fails = this.state === 'open' && this.world.fault('failedRequest', this.tab)
    this.storage.tell(this.tab, () => {
      if (!this.unanswered.delete(request)) return
      const event = this.activate()
      this.tab.lastTurn = this.turn ?? this.tab.lastTurn
      if (!fails) {
        request.result = result
        return request.fire('success', event)
      }
      this.readFailed = true
      request.error = failure('UnknownError')
      if (!request.fire('error', event) && this.state === 'open') this.end('abort', request.error)
    })
  }

  land() {
    const { world, storage, tab } = this
    if (this.mode === 'readonly') return this.end('complete')
    if (storage.full && this.kinds.has('put')) {
      world.note('quota', tab)
      return this.end('abort', world.random.chance(0.2) ? null : failure('QuotaExceededError'))
    }
    if (world.fault('abortedCommit', tab))
      return this.end('abort', world.random.chance(0.2) ? null : failure('UnknownError'))
    if (this.kinds.has('put') || this.kinds.has('delete'))
      storage.store(this.stores, tab, {
        deletesOnly: !this.kinds.has('put'),
        readFailed: this.readFailed,
        sent: this.sent,
      })
    if (this.mode === 'readwrite' && world.fault('lostAfterCommit', tab)) this.db.lose()
    else this.end('complete')
  }

  end(type, error = null) {
    if (this.state === 'ended') return
    this.state = 'ended'
    this.error = error
    // An abort that gives no reason is how some browsers report a full disk.
    if (type === 'abort' && this.kinds.has('put') && error?.name !== 'UnknownError') this.tab.metQuota = true
    const cut = type === 'abort' ? [...this.unanswered] : []
    for (const request of cut) this.unanswered.delete(request)
    this.storage.tell(this.tab, () => {
      for (const request of cut) Object.assign(request, { error: failure('AbortError') }).fire('error')
      this.fire(type)
    })
    this.storage.dequeue(this)
  }
}
