// One IndexedDB database, as the browser keeps it for all tabs. fake-indexeddb cannot serve here: it runs on
// Node's own event loop, and cannot fail between a commit and its event.
import { IDBTransaction, STALL } from './idb-transaction.js'
import { eventWith, failure, IDBRequest, Target } from './idb-types.js'

const copy = stores => Object.fromEntries(Object.entries(stores).map(([name, rows]) => [name, new Map(rows)]))

export class IDBDatabase extends Target {
  closed = false

  constructor(storage, tab) {
    super()
    Object.assign(this, { storage, tab })
    storage.connections.add(this)
  }

  get objectStoreNames() {
    const names = Object.keys(this.storage.stores ?? {})
    // A connection keeps its schema, even once the data is gone.
    this.names ??= Object.assign(names, { contains: name => names.includes(name) })
    return this.names
  }

  createObjectStore(name) {
    this.upgrade.stores[name] = new Map()
    return this.upgrade.objectStore(name)
  }

  transaction(_stores, mode = 'readonly') {
    if (this.closed) throw failure('InvalidStateError')
    const transaction = new IDBTransaction(this, mode)
    transaction.activate()
    this.storage.enqueue(transaction)
    return transaction
  }

  close() {
    this.closed = true
    this.storage.connections.delete(this)
    this.storage.unblock()
  }

  /** The browser ends the connection. Safari does so without a `close` event. */
  lose(silent = this.storage.world.random.chance(0.3)) {
    const { storage, closed } = this
    this.close()
    for (const each of storage.queue.filter(each => each.db === this))
      each.end('abort', failure('UnknownError'))
    if (!silent && !closed) storage.tell(this.tab, () => this.fire('close'))
  }
}

export class Storage {
  /** `{ name: rows }`, or `undefined` while there is no database. Replaced by each commit, never changed. */
  stores = undefined
  /** While it is full, it refuses every transaction with a put, and takes those that only delete. */
  full = false
  /** How many write transactions have begun. A tab's `lastTurn` is the latest that it has heard from. */
  turns = 0
  connections = new Set()
  /** The transactions that have not ended, oldest first. */
  queue = []
  /** Is told of each change, of the tab that made it, and `{ deletesOnly, readFailed, sent }`. */
  onChange = () => {}
  /** Is told of each connection that has been asked to close, and of the version that is to come. */
  onVersionChange = () => {}
  /** Whether other code has given the database a higher version. */
  upgraded = false
  #changes = 0
  /** Ends the deletion or upgrade that is waiting for connections to close. */
  #finishChange
  #waitingOpens = []

  constructor(world) {
    this.world = world
  }

  /** Queues a storage event. Those of one tab keep their order. */
  tell(tab, run) {
    const { scheduler } = this.world
    tab.lastEventDue = Math.max(tab.lastEventDue, scheduler.time + this.world.latency())
    tab.storageEvents++
    scheduler.postAt(tab, tab.lastEventDue, () => {
      tab.storageEvents--
      run()
    })
  }

  isIdle(tab) {
    return !tab.storageEvents && !tab.opens && !this.queue.some(each => each.tab === tab)
  }

  store(stores, tab, details) {
    this.stores = stores
    this.#changes++
    this.onChange(stores, tab, details)
  }

  enqueue(transaction) {
    this.queue.push(transaction)
    this.#startNext()
  }

  dequeue(transaction) {
    this.queue = this.queue.filter(each => each !== transaction)
    this.#startNext()
    if (transaction.mode === 'versionchange') this.#resumeOpens()
    this.unblock()
  }

  /** Deletes the database, for a `newVersion` of null, or else upgrades it. `tab` is the one that asked, if any. */
  changeVersion(newVersion, tab) {
    const request = new IDBRequest()
    const proceed = () => {
      if (this.#isChanging) return this.#waitingOpens.push(proceed)
      if (newVersion && this.upgraded) return
      for (const db of this.connections)
        this.tell(db.tab, () => {
          if (db.closed) return
          db.fire('versionchange', eventWith({ oldVersion: 1, newVersion }))
          this.onVersionChange(db, newVersion)
        })
      this.#finishChange = () => {
        this.upgraded = !!newVersion
        if (!newVersion) this.store(undefined, null)
        if (tab) this.tell(tab, () => request.fire('success'))
      }
      this.unblock()
    }
    this.world.scheduler.post(null, this.world.latency(), proceed)
    return request
  }

  /** Lets a deletion or upgrade go ahead once nothing holds the database. */
  unblock() {
    if (!this.#finishChange) return
    this.world.scheduler.post(null, this.world.latency(), () => {
      const finish = this.#finishChange
      if (!finish || this.connections.size || this.queue.length) return
      this.#finishChange = undefined
      finish()
      this.#resumeOpens()
    })
  }

  get #isChanging() {
    return !!this.#finishChange || this.queue.some(each => each.mode === 'versionchange')
  }

  #resumeOpens() {
    for (const open of this.#waitingOpens.splice(0)) this.world.scheduler.post(null, 0, open)
  }

  open(tab) {
    const { world } = this
    const request = new IDBRequest()
    const answer = (type, fields) => {
      tab.opens--
      Object.assign(request, fields).fire(type)
    }
    const proceed = () => {
      if (tab.dead) return
      if (this.#isChanging) return this.#waitingOpens.push(proceed)
      if (this.upgraded) return this.tell(tab, () => answer('error', { error: failure('VersionError') }))
      if (world.fault('failedOpen', tab))
        return this.tell(tab, () => answer('error', { error: failure('UnknownError') }))
      const db = new IDBDatabase(this, tab)
      const succeed = () => answer('success', { result: db })
      if (this.stores) return db.objectStoreNames && this.tell(tab, succeed)
      const upgrade = (db.upgrade = new IDBTransaction(db, 'versionchange'))
      upgrade.stores = {}
      upgrade.oncomplete = () => {
        db.names = Object.assign(Object.keys(upgrade.stores), { contains: name => name in upgrade.stores })
        succeed()
      }
      upgrade.onabort = () => {
        db.close()
        answer('error', { error: upgrade.error ?? failure('AbortError') })
      }
      this.queue.push(upgrade)
      this.tell(tab, () => {
        if (upgrade.state === 'ended') return
        upgrade.activate()
        Object.assign(request, { result: db, transaction: upgrade })
        request.fire('upgradeneeded', eventWith({ oldVersion: 0, newVersion: 1 }))
      })
    }
    tab.opens++
    // A tab has given up on a hanging open by then, and may count as idle again.
    if (world.fault('hangingOpen', tab)) world.scheduler.post(null, STALL, () => tab.opens--)
    else world.scheduler.post(null, world.fault('lateOpen', tab) ? STALL : world.latency(), proceed)
    return request
  }

  /** A commit that the browser already has may still land. */
  crash(tab) {
    for (const db of this.connections) if (db.tab === tab) db.close()
    for (const each of this.queue.filter(each => each.tab === tab))
      if (each.state === 'open' || this.world.random.chance(0.5)) each.end('abort')
  }

  clearSiteData() {
    for (const db of new Set([...this.connections, ...this.queue.map(each => each.db)])) db.lose(false)
    this.upgraded = false
    this.store(undefined, null)
  }

  /** Readers share their turn, and a writer has it alone. */
  #startNext() {
    for (const [index, transaction] of this.queue.entries()) {
      const writes = transaction.mode !== 'readonly'
      if (writes && index) return
      if (!transaction.stores) {
        transaction.stores = writes ? copy(this.stores) : this.stores
        transaction.tab.sawVersion = this.#changes
        if (writes) transaction.turn = ++this.turns
        transaction.advance()
      }
      if (writes) return
    }
  }
}
